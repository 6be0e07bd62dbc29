// A reading of the car's speed or yaw rate, whichever bus or port it came by, and the recent history of one sensor.
import { firstIndexWhere } from '../../base/search.ts';
import type { SensorName } from '../../positioning/inputs.ts';

export type { SensorName };

export interface SensorReading {
  readonly sensor: SensorName;
  /** When it was measured, on the driver's clock. */
  readonly atMs: number;
  /** Speed in m/s, negative in reverse if the source tells the direction. Yaw rate in rad/s, positive to the left. */
  readonly value: number;
  /** A gear signal has given this speed its sign. Without it, a positive speed may be one in reverse. */
  readonly isDirected?: boolean;
  /** If the value is the mean of several signals, each of them. One that is silent is NaN. */
  readonly parts?: readonly number[] | undefined;
}

/** The history is kept for longer than any comparison with the fixes looks back. */
const HISTORY_MS = 32_000;
/** Old readings are removed in batches of this length, because each removal shifts the whole array. */
const PRUNE_BATCH_MS = 2000;
/** Stored readings are at least this far apart. Those in between still count towards the integral. */
const SPACING_MS = 50;
/** The period of the slowest sensors. It is assumed until a sensor's own period has been measured. */
const LONGEST_PERIOD_MS = 1000;

interface TracePoint {
  readonly atMs: number;
  readonly value: number;
  /** The running integral of the value over time: metres for a speed, and radians for a yaw rate. */
  readonly integral: number;
}

/** The recent readings of one sensor, with their running integral. */
export class SensorTrace {
  periodMs = LONGEST_PERIOD_MS;
  /** The smallest change of value seen so far, which estimates the sensor's quantisation step. */
  resolution = Infinity;
  /** When the value last changed. */
  heldSinceMs = Infinity;
  #points: TracePoint[] = [];
  #latest: TracePoint | null = null;

  get latest(): Pick<TracePoint, 'atMs' | 'value'> | null {
    return this.#latest;
  }

  /** A sensor counts as silent after three missed readings and one more second. */
  isSilent(nowMs: number): boolean {
    return !this.#latest || nowMs - this.#latest.atMs > 1000 + 3 * this.periodMs;
  }

  add({ atMs, value }: SensorReading): void {
    const previous = this.isSilent(atMs) ? null : this.#latest;
    if (!previous) this.#points = [];
    if (value !== previous?.value) this.heldSinceMs = atMs;
    let integral = 0;
    if (previous) {
      const spanMs = Math.max(0, atMs - previous.atMs);
      integral = previous.integral + (previous.value * spanMs) / 1000;
      this.periodMs += 0.05 * (Math.min(spanMs, 2 * LONGEST_PERIOD_MS) - this.periodMs);
      // A mean of several signals differs from itself by rounding.
      const change = Math.abs(value - previous.value);
      if (change > 1e-9) this.resolution = Math.min(this.resolution, change);
    }
    this.#latest = { atMs, value, integral };
    if (atMs - (this.#points.at(-1)?.atMs ?? -Infinity) < SPACING_MS) return;
    this.#points.push(this.#latest);
    if (this.#points[0].atMs < atMs - HISTORY_MS - PRUNE_BATCH_MS)
      this.#points.splice(0, this.#indexAt(atMs - HISTORY_MS));
  }

  /** Whether the stored history covers that time, with no silence since. */
  reachesBackTo(atMs: number): boolean {
    return this.#points.length > 0 && this.#points[0].atMs <= atMs;
  }

  /** The values that applied between two times. Each reading holds until the next. */
  valuesBetween(fromMs: number, toMs: number): number[] {
    return this.#points.slice(this.#indexAt(fromMs), this.#indexAt(toMs) + 1).map(({ value }) => value);
  }

  integralBetween(fromMs: number, toMs: number): number {
    return this.#integralAt(toMs) - this.#integralAt(fromMs);
  }

  #integralAt(timeMs: number): number {
    const point = this.#points[this.#indexAt(timeMs)];
    return point.integral + (point.value * (timeMs - point.atMs)) / 1000;
  }

  /** The index of the last point at or before that time, or 0 if there is none. */
  #indexAt(timeMs: number): number {
    const points = this.#points;
    return Math.max(0, firstIndexWhere(points.length, (index) => points[index].atMs > timeMs) - 1);
  }
}
