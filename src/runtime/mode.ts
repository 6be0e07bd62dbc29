// Which sources the position rests on just now.
import type { Measurement } from '../positioning/measurement.ts';
import type { Epoch } from '../wire/nmea/epoch.ts';
import type { Mode } from './report.ts';

/** The slowest CAM rate and a little more, so that the mode does not flicker between beacons. */
const RADIO_HOLD_MS = 1200;
/** A 0.5 Hz receiver, which is assumed until the rate is known. */
const SLOWEST_FIX_INTERVAL_MS = 2000;
/** A silent receiver is given half an interval more, and this for jitter. */
const FIX_GRACE_MS = 300;

export class ModeTracker {
  #fixTimeMs = -Infinity;
  #fixIntervalMs = SLOWEST_FIX_INTERVAL_MS;
  #gnssUntilMs = -Infinity;
  #radioUntilMs = -Infinity;

  noteEpoch({ fix, timeMs }: Epoch): void {
    if (!fix) {
      this.#gnssUntilMs = -Infinity;
      return;
    }
    this.#fixIntervalMs = Math.min(SLOWEST_FIX_INTERVAL_MS, Math.abs(timeMs - this.#fixTimeMs));
    this.#fixTimeMs = timeMs;
  }

  noteFused({ kind }: Measurement, nowMs: number): void {
    if (kind === 'gnss-position') this.#gnssUntilMs = nowMs + 1.5 * this.#fixIntervalMs + FIX_GRACE_MS;
    else if (kind !== 'gnss-velocity' && kind !== 'standstill') this.#radioUntilMs = nowMs + RADIO_HOLD_MS;
  }

  hasGnss(nowMs: number): boolean {
    return nowMs <= this.#gnssUntilMs;
  }

  mode(nowMs: number): Mode {
    if (nowMs <= this.#radioUntilMs) return this.hasGnss(nowMs) ? 'cooperative' : 'radio-only';
    return this.hasGnss(nowMs) ? 'gnss' : 'coasting';
  }
}
