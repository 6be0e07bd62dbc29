// Spares a small file its second parsing, which is a good part of a short replay's time.

/** Some minutes of a drive. A larger file is parsed again, so that memory stays flat. */
const MAX_REMEMBERED_BYTES = 4 << 20;

/** What an item costs besides its bytes. */
const ITEM_BYTES = 64;

export class Remembered<T extends { readonly bytes: Uint8Array }> {
  #batches: (readonly T[])[] | null = [];
  #bytes = 0;

  /** Every batch of the first reading must come here. */
  add(batch: readonly T[]): void {
    for (const { bytes } of batch) this.#bytes += bytes.length + ITEM_BYTES;
    if (this.#bytes > MAX_REMEMBERED_BYTES) this.#batches = null;
    this.#batches?.push(batch);
  }

  async *or(readAgain: () => AsyncIterable<readonly T[]>): AsyncGenerator<readonly T[]> {
    yield* this.#batches ?? readAgain();
  }
}
