// Hands out a capture's frames step by step, on the replay's clock and in order of time.
import type { CaptureRecord } from '../../drivers/capture/reader.ts';
import { type CapturedFrame, STEP_MS } from '../../drivers/driver.ts';

/** A capture of several interfaces is written in batches, which overlap by less than this. */
const REORDER_MS = 2000;
/** One frame beyond that may merely have a wrong time stamp. This many in a row have not. */
const FRAMES_BEYOND = 4;
/** The look-ahead at 20,000 frames a second, ten times a full channel. Only a stuck clock fills it. */
const MAX_WAITING = 50_000;

/** A frame's arrival on the replay's clock, or the reason to drop it. */
export type Placement = (record: CaptureRecord) => number | string;

export class FrameQueue {
  readonly #batches: AsyncIterator<readonly CaptureRecord[]>;
  readonly #place: Placement;
  readonly #drop: (reason: string) => void;
  #waiting: CapturedFrame[] = [];
  /** The arrivals of the frames that were read last. */
  #latestMs: number[] = [];
  #takenMs = -Infinity;
  #hasEnded = false;

  constructor(batches: AsyncIterator<readonly CaptureRecord[]>, place: Placement, drop: (reason: string) => void) {
    this.#batches = batches;
    this.#place = place;
    this.#drop = drop;
  }

  /** Whether `take` must wait for `read`. Apart from it, so that most steps cost no promise. */
  needsMore(atMs: number): boolean {
    if (this.#hasEnded) return false;
    const horizonMs = atMs + (this.#waiting.length < MAX_WAITING ? REORDER_MS : 0);
    return this.#latestMs.length < FRAMES_BEYOND || this.#latestMs.some((arrivalMs) => arrivalMs <= horizonMs);
  }

  async read(): Promise<void> {
    const { done, value: records } = await this.#batches.next();
    this.#hasEnded = done ?? false;
    for (const record of done ? [] : records) {
      const arrivalMs = this.#place(record);
      if (typeof arrivalMs === 'number') this.#add(record, arrivalMs);
      else this.#drop(arrivalMs);
    }
    this.#latestMs = this.#latestMs.slice(-FRAMES_BEYOND);
    this.#waiting.sort((a, b) => a.arrivalMs - b.arrivalMs);
  }

  take(atMs: number): CapturedFrame[] {
    this.#takenMs = atMs;
    const count = this.#waiting.findIndex((frame) => frame.arrivalMs > atMs);
    return this.#waiting.splice(0, count < 0 ? Infinity : count);
  }

  async close(): Promise<void> {
    await this.#batches.return?.();
  }

  #add({ linkType, bytes, originalLength }: CaptureRecord, arrivalMs: number): void {
    this.#latestMs.push(arrivalMs);
    if (arrivalMs <= this.#takenMs - STEP_MS) this.#drop('frame-out-of-order');
    else if (this.#waiting.length >= 2 * MAX_WAITING) this.#drop('frame-queue-full');
    else this.#waiting.push({ arrivalMs, linkType, bytes, originalLength });
  }
}
