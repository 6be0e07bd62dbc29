// Limits the rate of captured frames. All senders share one budget, and each established sender has a small reserve of
// its own, so a flood cannot shut out the senders that were there before it.
import { STEP_MS } from '../driver.ts';

/** The shared budget, in frames per step. It makes 5,000 a second, and a real channel carries about 2,000. */
const SHARED_FRAMES = 500;
/**
 * Senders that are not established have a second, smaller budget, so that a flood of new addresses costs little. A real
 * sender is established by two CAMs, even if both were dropped.
 */
const NEWCOMER_FRAMES = 50;
/** Either budget accumulates up to this many frames, for our start and for a radio that delivers in a burst. */
const BURST_FRAMES = 1000;
/**
 * The frames per step that an established sender may add once the shared budget is spent. The standard allows one CAM
 * per step.
 */
const RESERVED_FRAMES = 2;
/**
 * A sender is established once it is heard in two different steps. It is forgotten after a whole interval of silence.
 */
const SWEEP_INTERVAL_MS = 2000;
/** This is three times the number of stations that saturate a channel. */
const MAX_ESTABLISHED = 1000;
/** Newcomers are remembered by a hash of their address, so that a flood of them allocates nothing. */
const NEWCOMER_SLOTS = 16_381;

/** When an established sender was last heard, and how much of its reserve for that step is left. */
interface RateBucket {
  step: number;
  reserved: number;
}

export class FloodGuard {
  readonly #established = new Map<number, RateBucket>();
  readonly #newcomerMacs = new Float64Array(NEWCOMER_SLOTS).fill(-1);
  readonly #newcomerSteps = new Float64Array(NEWCOMER_SLOTS);
  #step = 0;
  #sweptStep = 0;
  #sharedFrames = BURST_FRAMES;
  #newcomerFrames = BURST_FRAMES;

  admits(mac: number, arrivalMs: number): boolean {
    this.#advanceTo(Math.floor(arrivalMs / STEP_MS));
    const bucket = this.#established.get(mac);
    if (!bucket) {
      this.#noteNewcomer(mac);
      return this.#sharedFrames-- > 0 && this.#newcomerFrames-- > 0;
    }
    if (bucket.step !== this.#step) {
      bucket.step = this.#step;
      bucket.reserved = RESERVED_FRAMES;
    }
    return this.#sharedFrames-- > 0 || bucket.reserved-- > 0;
  }

  #advanceTo(step: number): void {
    if (step <= this.#step) return;
    const refilled = (frames: number, perStep: number): number =>
      Math.min(BURST_FRAMES, Math.max(0, frames) + perStep * (step - this.#step));
    this.#sharedFrames = refilled(this.#sharedFrames, SHARED_FRAMES);
    this.#newcomerFrames = refilled(this.#newcomerFrames, NEWCOMER_FRAMES);
    this.#step = step;
    if (step - this.#sweptStep < SWEEP_INTERVAL_MS / STEP_MS) return;
    for (const [mac, bucket] of this.#established) if (bucket.step < this.#sweptStep) this.#established.delete(mac);
    this.#sweptStep = step;
  }

  #noteNewcomer(mac: number): void {
    const slot = mac % NEWCOMER_SLOTS;
    if (this.#newcomerMacs[slot] !== mac) {
      this.#newcomerMacs[slot] = mac;
      this.#newcomerSteps[slot] = this.#step;
    } else if (this.#newcomerSteps[slot] !== this.#step && this.#established.size < MAX_ESTABLISHED) {
      this.#established.set(mac, { step: this.#step, reserved: RESERVED_FRAMES });
    }
  }
}
