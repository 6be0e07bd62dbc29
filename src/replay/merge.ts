// The driver that plays an NMEA log, a capture and a CAN log together, reading them as it goes.
import type { CaptureRecord } from '../../drivers/capture/reader.ts';
import {
  type CanFrame,
  type CapturedFrame,
  type Driver,
  type GnssBytes,
  STEP_MS,
  type Tick,
} from '../../drivers/driver.ts';
import { FrameQueue, type Placement } from './frame-queue.ts';
import { MAX_PIECE_BYTES } from './log.ts';
import type { TimedPiece } from './log-piece.ts';

/** Times are on the replay's clock. */
export interface Plan {
  readonly log: () => AsyncGenerator<readonly TimedPiece[]>;
  readonly capture: () => AsyncGenerator<readonly CaptureRecord[]>;
  readonly place: Placement<CaptureRecord, CapturedFrame>;
  readonly can: (() => [AsyncGenerator<readonly CanFrame[]>, Placement<CanFrame, CanFrame>]) | null;
  /** How long after its own time an epoch arrives. */
  readonly latencyMs: number;
  /** A whole number of steps before the first fix. */
  readonly startAtMs: number;
  readonly wallClockMs: (atMs: number) => number | undefined;
  readonly endAtMs: number;
  /** What the unit cannot see for itself. */
  readonly drops: Readonly<Record<string, number>>;
}

/** `ticks` may be called again, to play the drive once more. */
export class MergingDriver implements Driver {
  /** From 0 to 1. */
  progress = 0;
  readonly #plan: Plan;
  #isStopped = false;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  async *ticks(): AsyncGenerator<Tick> {
    const { latencyMs, startAtMs, endAtMs } = this.#plan;
    let drops = { ...this.#plan.drops };
    const log = this.#plan.log();
    const drop = (reason: string): void => {
      drops[reason] = (drops[reason] ?? 0) + 1;
    };
    const frames = new FrameQueue(this.#plan.capture(), this.#plan.place, drop);
    const can = this.#plan.can && new FrameQueue(...this.#plan.can(), (reason) => drop(`can-${reason}`));
    let pieces: TimedPiece[] = [];
    let hasLogEnded = false;
    try {
      for (let atMs = startAtMs; !this.#isStopped; atMs += STEP_MS) {
        const gnss: GnssBytes[] = [];
        for (let bytes = 0; !hasLogEnded && bytes < MAX_PIECE_BYTES; ) {
          if (pieces.length === 0) {
            const batch = await log.next();
            if (batch.done) hasLogEnded = true;
            else pieces = batch.value.toReversed();
            continue;
          }
          const piece = pieces[pieces.length - 1];
          if (piece.atMs + latencyMs > atMs) break;
          gnss.push({ arrivalMs: piece.atMs + latencyMs, bytes: piece.bytes });
          bytes += piece.bytes.length;
          pieces.pop();
        }
        const isLast = hasLogEnded && atMs >= endAtMs;
        // The last step reads to the end, to count the frames that come after it.
        while (frames.needsMore(isLast ? Infinity : atMs)) await frames.read();
        while (can?.needsMore(isLast ? Infinity : atMs)) await can.read();
        this.progress = Math.min(1, (atMs - startAtMs) / Math.max(STEP_MS, endAtMs - startAtMs));
        yield {
          atMs,
          gnss,
          frames: frames.take(atMs),
          can: can?.take(atMs),
          drops,
          wallClockMs: this.#plan.wallClockMs(atMs),
        };
        if (isLast) return;
        drops = {};
      }
    } finally {
      await Promise.all([log.return(undefined), frames.close(), can?.close()]);
    }
  }

  stop(): void {
    this.#isStopped = true;
  }
}
