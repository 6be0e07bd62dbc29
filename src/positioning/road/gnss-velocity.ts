// A fix's Doppler velocity, and standstill.
import type { PlaneFix } from '../inputs.ts';
import { type Kalman, Row } from '../kalman.ts';
import { largestVariance, length, normalisedSquare } from '../kinematics.ts';
import { type Measurement, ownMeasurement } from '../measurement.ts';
import { GAP_S } from './gnss-position.ts';
import { Jitter } from './jitter.ts';
import { ACCELERATION } from './states.ts';
import type { Vehicle } from './vehicle.ts';

/** Chi-squared with two degrees of freedom: one false alarm in 1,000. */
const GATE = 13.8;
/** NMEA states no accuracy for the velocity. Poor geometry and multipath spoil it along with the position. */
const SIGMA_MPS_PER_M = 0.04;
const MIN_SIGMA_MPS = 0.08;
const MAX_SIGMA_MPS = 2;
/** More than tyres can do. */
const MAX_ACCELERATION_MPS2 = 12;
/** An impossible velocity that comes this often in a row is believed after all. */
const MAX_REFUSALS = 3;
/** Two fixes in a row below this speed mean that we stand. */
const STANDSTILL_MPS = 0.2;
const STANDSTILL_SIGMA_MPS = 0.03;

export class GnssVelocity {
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #jitter = new Jitter();
  #refusals = 0;

  constructor(kalman: Kalman, vehicle: Vehicle) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
  }

  /** `ageS` is how far the filter is already past the fix. */
  fuse(fix: PlaneFix, previous: PlaneFix, ageS: number, log: Measurement[]): void {
    if (!fix.velocityMps) return;
    const kalman = this.#kalman;
    const dtS = (fix.timeMs - previous.timeMs) / 1000;
    const before = dtS <= GAP_S ? previous.velocityMps : null;
    const standing =
      before !== null && length(...before) < STANDSTILL_MPS && length(...fix.velocityMps) < STANDSTILL_MPS;
    const [measuredEastMps, measuredNorthMps] = standing ? [0, 0] : fix.velocityMps;
    if (before)
      this.#jitter.observe(fix.velocityMps[0] - before[0], fix.velocityMps[1] - before[1], MAX_SIGMA_MPS ** 2);
    else this.#jitter.interrupt();
    const variance = standing ? STANDSTILL_SIGMA_MPS ** 2 : velocityVariance(fix, this.#jitter.variance) + ageS * ageS;
    const noise = [variance, 0, variance] as const;

    const [east, north] = this.#vehicle.velocityRows();
    const eastMps = measuredEastMps - kalman.value(east);
    const northMps = measuredNorthMps - kalman.value(north);
    const cov = kalman.pairCov(east, north, noise);
    const surpriseMps = length(eastMps, northMps);
    const testRatio = normalisedSquare(cov, eastMps, northMps) / GATE;
    const impossible = testRatio > 1 && surpriseMps > MAX_ACCELERATION_MPS2 * dtS + 1;
    this.#refusals = impossible ? this.#refusals + 1 : 0;
    const reason = impossible && this.#refusals < MAX_REFUSALS ? 'impossible-acceleration' : null;
    const kind = standing ? 'standstill' : 'gnss-velocity';
    log.push(ownMeasurement(fix.timeMs, kind, surpriseMps, cov[0] + cov[2], testRatio, reason));
    if (reason !== null) return;
    if (testRatio > 1) this.#vehicle.admitManoeuvre(eastMps, northMps, dtS);
    kalman.updatePair(east, north, measuredEastMps, measuredNorthMps, noise);
    if (standing) kalman.update(new Row().add(ACCELERATION, 1), -kalman.x[ACCELERATION], variance);
  }
}

export function velocityVariance(fix: PlaneFix, learnt = 0): number {
  const stated = Math.max(MIN_SIGMA_MPS ** 2, SIGMA_MPS_PER_M ** 2 * largestVariance(fix.covM2));
  return Math.min(MAX_SIGMA_MPS ** 2, Math.max(stated, learnt));
}
