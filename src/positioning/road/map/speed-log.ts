// A sender's speeds over the last seconds, to be read at any time between them.
import { TRAFFIC } from '../tuning.ts';

/** Finer samples would add nothing but work. */
const INTERVAL_MS = 190;
const KEEP_MS = 1000 * (TRAFFIC.maxHeadwayS + 1);

export class SpeedLog {
  #timesMs: number[] = [];
  #speedsMps: number[] = [];

  clear(): void {
    this.#timesMs.length = this.#speedsMps.length = 0;
  }

  add(timeMs: number, speedMps: number): void {
    const times = this.#timesMs;
    if (times.length > 0 && timeMs - times[times.length - 1] < INTERVAL_MS) return;
    times.push(timeMs);
    this.#speedsMps.push(speedMps);
    if (timeMs - times[0] < 2 * KEEP_MS) return;
    const kept = times.findIndex((each) => timeMs - each < KEEP_MS);
    this.#timesMs = times.slice(kept);
    this.#speedsMps = this.#speedsMps.slice(kept);
  }

  /** Held after the newest sample. Null before the oldest. */
  at(timeMs: number): number | null {
    const times = this.#timesMs;
    const speeds = this.#speedsMps;
    let at = times.length - 1;
    while (at >= 0 && times[at] > timeMs) at--;
    if (at < 0) return null;
    if (at === times.length - 1) return speeds[at];
    return speeds[at] + ((speeds[at + 1] - speeds[at]) * (timeMs - times[at])) / (times[at + 1] - times[at]);
  }
}
