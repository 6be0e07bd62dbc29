// A long list of records that is stored as plain numbers.

/** Rows are allocated this many at a time, so that nothing is copied as the list grows. */
const BLOCK_ROWS = 4096;

export interface Packing<Item> {
  readonly width: number;
  pack(item: Item): readonly (number | null)[];
  /** A null was stored as NaN, which `orNull` turns back. */
  unpack(row: Float64Array): Item;
}

export const orNull = (value: number): number | null => (Number.isNaN(value) ? null : value);

/** As objects, the steps of a few hours would take a gigabyte. */
export class PackedList<Item> implements Iterable<Item> {
  readonly #packing: Packing<Item>;
  readonly #blocks: Float64Array[] = [];
  #length = 0;

  constructor(packing: Packing<Item>) {
    this.#packing = packing;
  }

  get length(): number {
    return this.#length;
  }

  push(item: Item): void {
    if (this.#length % BLOCK_ROWS === 0) this.#blocks.push(new Float64Array(BLOCK_ROWS * this.#packing.width));
    this.#row(this.#length++).set(this.#packing.pack(item).map((value) => value ?? NaN));
  }

  at(index: number): Item {
    return this.#packing.unpack(this.#row(index));
  }

  /** Reads one number from each item. A null becomes NaN. */
  column(read: (item: Item) => number | null): Float64Array {
    return Float64Array.from({ length: this.#length }, (_, index) => read(this.at(index)) ?? NaN);
  }

  *[Symbol.iterator](): Generator<Item> {
    for (let index = 0; index < this.#length; index++) yield this.at(index);
  }

  #row(index: number): Float64Array {
    const { width } = this.#packing;
    const start = (index % BLOCK_ROWS) * width;
    return this.#blocks[Math.floor(index / BLOCK_ROWS)].subarray(start, start + width);
  }
}
