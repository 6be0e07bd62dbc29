// Hands out the frames of a capture or a CAN log step by step, on the replay's clock and in order of time.
import { STEP_MS } from '../../drivers/driver.ts';

/** A capture of several interfaces is written in batches, which overlap by less than this. */
const REORDER_MS = 2000;
/** One frame beyond that may merely have a wrong time stamp. This many in a row have not. */
const FRAMES_BEYOND = 4;
/** The look-ahead at 20,000 frames a second, ten times a full channel. Only a stuck clock fills it. */
const MAX_WAITING = 50_000;

/** The frame with its arrival on the replay's clock, or null if that is outside the log. */
export type Placement<Logged, Frame> = (record: Logged) => Frame | null;

export class FrameQueue<Logged, Frame extends { readonly arrivalMs: number }> {
  readonly #batches: AsyncIterator<readonly Logged[]>;
  readonly #place: Placement<Logged, Frame>;
  readonly #drop: (reason: string) => void;
  #waiting: Frame[] = [];
  /** How many of them have been taken. Moving the rest up at each step would cost more than all else here. */
  #taken = 0;
  /** The arrivals of the frames that were read last. */
  #latestMs: number[] = [];
  #takenMs = -Infinity;
  #hasEnded = false;

  constructor(
    batches: AsyncIterator<readonly Logged[]>,
    place: Placement<Logged, Frame>,
    drop: (reason: string) => void,
  ) {
    this.#batches = batches;
    this.#place = place;
    this.#drop = drop;
  }

  /** Whether `take` must wait for `read`. Apart from it, so that most steps cost no promise. */
  needsMore(atMs: number): boolean {
    if (this.#hasEnded) return false;
    const horizonMs = atMs + (this.#waiting.length - this.#taken < MAX_WAITING ? REORDER_MS : 0);
    return this.#latestMs.length < FRAMES_BEYOND || this.#latestMs.some((arrivalMs) => arrivalMs <= horizonMs);
  }

  async read(): Promise<void> {
    const { done, value: records } = await this.#batches.next();
    this.#hasEnded = done ?? false;
    this.#waiting = this.#waiting.slice(this.#taken);
    this.#taken = 0;
    for (const record of done ? [] : records) {
      const frame = this.#place(record);
      if (frame) this.#add(frame);
      else this.#drop('frame-outside-log');
    }
    this.#latestMs = this.#latestMs.slice(-FRAMES_BEYOND);
    this.#waiting.sort((a, b) => a.arrivalMs - b.arrivalMs);
  }

  take(atMs: number): Frame[] {
    this.#takenMs = atMs;
    const from = this.#taken;
    while (this.#taken < this.#waiting.length && this.#waiting[this.#taken].arrivalMs <= atMs) this.#taken++;
    return this.#waiting.slice(from, this.#taken);
  }

  async close(): Promise<void> {
    await this.#batches.return?.();
  }

  #add(frame: Frame): void {
    const { arrivalMs } = frame;
    this.#latestMs.push(arrivalMs);
    if (arrivalMs <= this.#takenMs - STEP_MS) this.#drop('frame-out-of-order');
    else if (this.#waiting.length >= 2 * MAX_WAITING) this.#drop('frame-queue-full');
    else this.#waiting.push(frame);
  }
}
