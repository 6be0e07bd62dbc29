// Spares a CAN log its second parsing. The wanted frames are a small part of it, once they are neither text nor objects.
import type { CanFrame } from '../../../drivers/driver.ts';

/** An hour of one signal at 100 Hz. A longer log is parsed again, so that memory stays flat. */
const MAX_PACKED_BYTES = 8 << 20;

interface Batch {
  readonly arrivalsMs: Float64Array;
  /** An extended id is stored inverted. */
  readonly ids: Int32Array;
  readonly lengths: Uint8Array;
  readonly data: Uint8Array;
}

export class PackedFrames {
  readonly #batches: Batch[] = [];
  #bytes = 0;

  get isWhole(): boolean {
    return this.#bytes <= MAX_PACKED_BYTES;
  }

  add(frames: readonly CanFrame[]): void {
    if (!this.isWhole || frames.length === 0) return;
    const [arrivalsMs, ids, lengths] = [
      new Float64Array(frames.length),
      new Int32Array(frames.length),
      new Uint8Array(frames.length),
    ];
    const data = new Uint8Array(frames.reduce((sum, { bytes }) => sum + bytes.length, 0));
    for (let index = 0, at = 0; index < frames.length; index++) {
      const { arrivalMs, id, extended, bytes } = frames[index];
      arrivalsMs[index] = arrivalMs;
      ids[index] = extended ? ~id : id;
      lengths[index] = bytes.length;
      for (let byte = 0; byte < bytes.length; byte++) data[at++] = bytes[byte];
    }
    this.#bytes += arrivalsMs.byteLength + ids.byteLength + lengths.length + data.length;
    this.#batches.push({ arrivalsMs, ids, lengths, data });
    if (!this.isWhole) this.#batches.length = 0;
  }

  async *play(): AsyncGenerator<CanFrame[]> {
    for (const batch of this.#batches) yield unpack(batch);
  }
}

function unpack({ arrivalsMs, ids, lengths, data: { buffer } }: Batch): CanFrame[] {
  const frames: CanFrame[] = [];
  for (let index = 0, at = 0; index < ids.length; at += lengths[index++]) {
    const id = ids[index];
    const bytes = new Uint8Array(buffer, at, lengths[index]);
    frames.push({ arrivalMs: arrivalsMs[index], id: id < 0 ? ~id : id, extended: id < 0, bytes });
  }
  return frames;
}
