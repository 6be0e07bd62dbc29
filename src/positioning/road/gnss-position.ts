// A fix's position: the truth, plus an error shared by all cars, a drift of our own, multipath and a little white noise.
import type { Covariance2 } from '../../wire/nmea/epoch.ts';
import { type PlaneFix, shiftFix } from '../inputs.ts';
import { type Kalman, Row } from '../kalman.ts';
import {
  EAST,
  EAST_VELOCITY,
  largestVariance,
  length,
  NORTH,
  NORTH_VELOCITY,
  normalisedSquare,
} from '../kinematics.ts';
import { type Measurement, ownMeasurement } from '../measurement.ts';
import type { PositioningSettings } from '../settings.ts';
import type { Shift } from '../shift.ts';
import { drift, driftPair } from './drift.ts';
import { Jitter } from './jitter.ts';
import { DRIFT, MULTIPATH, SHARED_ERROR } from './states.ts';
import type { Vehicle } from './vehicle.ts';

/** Chi-squared with two degrees of freedom: three false alarms in 10,000. */
const GATE = 16;
/** At most this share of a receiver's variance is taken to be the shared error. */
export const MAX_SHARED_SHARE = 0.5;
/** The shared error comes from orbits and the atmosphere, and lasts this many times as long as a receiver's own. */
const SHARED_TIME_FACTOR = 3;
/** The stated error's usual level falls at once, but rises only this slowly. What stands above it is multipath. */
const USUAL_RISE_S = 120;
const MULTIPATH_TIME_S = 4;
/** Multipath that goes on is taken to last this share of its age, so that it is not averaged away. */
const MULTIPATH_AGE_SHARE = 0.2;
/** Less than this above the usual variance is only the receiver's rounding. */
const MIN_MULTIPATH_SHARE = 0.1;
/** A jump makes others likely for this long. */
const JUMP_MEMORY_S = 5;
/** The longest that we trust our own position against every fix. */
const PATIENCE_S = 10;
/** After a gap this long, a surprise is our error rather than the receiver's. */
export const GAP_S = 3;
/**
 * Real Doppler has slow errors too, and many receivers build their position from it. So the position may wander from
 * the integrated velocity: by this share of the usual variance each second.
 */
const WANDER_PER_S = 0.001;
/** A receiver's velocity lags its position by up to this. */
const VELOCITY_LAG_S = 0.1;
/** What a car can do within a second, for telling a manoeuvre from a jump where there is no Doppler. */
const MAX_MANOEUVRE_M = 5;

export class GnssPosition {
  resets = 0;
  readonly #kalman: Kalman;
  /** Null where the motion is known, and needs no allowance for manoeuvres or Doppler. */
  readonly #vehicle: Vehicle | null;
  readonly #settings: PositioningSettings['road'];
  readonly #jitter = new Jitter();
  #last: PlaneFix;
  #usualM2: number;
  #driftM2: number;
  #multipathM2 = 0;
  #multipathAgeS = 0;
  #jumpM2 = 0;
  /** How long the fixes have agreed with our position; and the same, less how long they have since disagreed. */
  #agreedS = 0;
  #creditS = 0;

  constructor(kalman: Kalman, vehicle: Vehicle | null, settings: PositioningSettings['road'], fix: PlaneFix) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#settings = settings;
    this.#last = fix;
    this.#usualM2 = largestVariance(fix.covM2);
    this.#driftM2 = this.#ownDriftM2();
    for (const axis of [EAST, NORTH]) {
      kalman.reset(SHARED_ERROR + axis, 0, settings.gnssSharedM > 0 ? 1 : 0);
      kalman.reset(DRIFT + axis, 0, this.#driftM2);
    }
    this.#restartAt(fix);
  }

  get lastFix(): PlaneFix {
    return this.#last;
  }

  shift(shift: Shift): void {
    this.#last = shiftFix(this.#last, shift);
  }

  /** The shared error drifts whether or not we have a fix, because the senders show it too. */
  advance(dtS: number): void {
    if (this.#settings.gnssSharedM === 0) return;
    for (const axis of [EAST, NORTH])
      drift(this.#kalman, SHARED_ERROR + axis, dtS, SHARED_TIME_FACTOR * this.#settings.gnssDriftTimeS, 1);
  }

  /** `ageS` is how far the filter is already past the fix. */
  fuse(fix: PlaneFix, ageS: number, log: Measurement[]): void {
    const kalman = this.#kalman;
    const vehicle = this.#vehicle;
    const dtS = (fix.timeMs - this.#last.timeMs) / 1000;
    this.#learnJitter(fix, dtS);
    this.#driftErrors(fix, dtS);
    if (vehicle) this.#wander(vehicle, Math.min(dtS, GAP_S), ageS);
    this.#last = fix;

    const [east, north] = this.#rows(ageS);
    const noise = this.#whiteNoise(fix);
    const eastM = fix.eastM - kalman.value(east);
    const northM = fix.northM - kalman.value(north);
    const cov = kalman.pairCov(east, north, noise);
    const testRatio = normalisedSquare(cov, eastM, northM) / GATE;
    if (dtS > GAP_S) this.#creditS = this.#agreedS = 0;
    const reason = testRatio > 1 ? this.#explain(eastM, northM, dtS, fix.velocityMps ? null : vehicle) : null;
    log.push(ownMeasurement(fix.timeMs, 'gnss-position', length(eastM, northM), cov[0] + cov[2], testRatio, reason));
    kalman.updatePair(east, north, fix.eastM, fix.northM, noise);
    this.#guardAgainstLockOut(fix, dtS, ageS);
  }

  #sharedM(): number {
    return Math.min(this.#settings.gnssSharedM, Math.sqrt(MAX_SHARED_SHARE * this.#usualM2));
  }

  #ownDriftM2(): number {
    return Math.max(0, this.#usualM2 * (1 - this.#settings.gnssWhiteShare) - this.#sharedM() ** 2);
  }

  #rows(ageS: number): Row[] {
    const sharedM = this.#sharedM();
    return [EAST, NORTH].map((axis) =>
      new Row()
        .add(axis, 1)
        .add(EAST_VELOCITY + axis, -ageS)
        .add(SHARED_ERROR + axis, sharedM)
        .add(DRIFT + axis, 1)
        .add(MULTIPATH + axis, 1),
    );
  }

  #whiteNoise({ covM2 }: PlaneFix): Covariance2 {
    const learntShare = Math.min(1, this.#jitter.variance / largestVariance(covM2));
    const share = Math.max(this.#settings.gnssWhiteShare, learntShare);
    return [share * covM2[0], share * covM2[1], share * covM2[2]];
  }

  #learnJitter(fix: PlaneFix, dtS: number): void {
    const { x } = this.#kalman;
    if (dtS > GAP_S) this.#jitter.interrupt();
    else {
      const eastM = fix.eastM - this.#last.eastM - x[EAST_VELOCITY] * dtS;
      const northM = fix.northM - this.#last.northM - x[NORTH_VELOCITY] * dtS;
      this.#jitter.observe(eastM, northM, 4 * this.#usualM2);
    }
  }

  #driftErrors(fix: PlaneFix, dtS: number): void {
    const kalman = this.#kalman;
    const { gnssDriftTimeS, gnssWhiteShare } = this.#settings;
    const statedM2 = largestVariance(fix.covM2);
    const rise = Math.min(dtS, GAP_S) / USUAL_RISE_S;
    this.#usualM2 = statedM2 < this.#usualM2 ? statedM2 : this.#usualM2 * (statedM2 / this.#usualM2) ** rise;
    const driftM2 = this.#ownDriftM2();
    driftPair(kalman, DRIFT, dtS, gnssDriftTimeS, this.#driftM2, driftM2);
    this.#driftM2 = driftM2;

    const admittedM2 = (statedM2 - this.#usualM2) * (1 - gnssWhiteShare);
    this.#multipathAgeS =
      admittedM2 > MIN_MULTIPATH_SHARE * this.#usualM2 ? this.#multipathAgeS + Math.min(dtS, GAP_S) : 0;
    // While a jump stands, its end must stay as believable as its start.
    const standingM2 = (kalman.x[MULTIPATH] ** 2 + kalman.x[MULTIPATH + 1] ** 2) / 2;
    this.#jumpM2 = Math.max(this.#jumpM2 * Math.exp(-dtS / JUMP_MEMORY_S), Math.min(this.#jumpM2, standingM2));
    const multipathM2 = Math.max(admittedM2, this.#jumpM2);
    const timeS = Math.min(gnssDriftTimeS, Math.max(MULTIPATH_TIME_S, MULTIPATH_AGE_SHARE * this.#multipathAgeS));
    driftPair(kalman, MULTIPATH, dtS, timeS, this.#multipathM2, multipathM2);
    this.#multipathM2 = multipathM2;
  }

  #wander(vehicle: Vehicle, dtS: number, ageS: number): void {
    const kalman = this.#kalman;
    const lateralMps2 = vehicle.turnRateRadPerS * vehicle.speedMps;
    const manoeuvre = vehicle.accelerationMps2 ** 2 + lateralMps2 ** 2;
    const noiseM2 =
      (WANDER_PER_S * this.#usualM2 + VELOCITY_LAG_S ** 2 * manoeuvre) * dtS + (manoeuvre * ageS ** 4) / 4;
    kalman.addCov(EAST, EAST, noiseM2);
    kalman.addCov(NORTH, NORTH, noiseM2);
  }

  /** A fix outside the gate is never thrown away: the state that is most likely at fault is opened up to take it. */
  #explain(eastM: number, northM: number, dtS: number, withoutDoppler: Vehicle | null): string | null {
    const kalman = this.#kalman;
    const spanS = Math.max(1, dtS);
    if (dtS > GAP_S || (withoutDoppler && length(eastM, northM) < MAX_MANOEUVRE_M * spanS * spanS)) {
      kalman.addAlong(EAST, eastM, northM, 1);
      withoutDoppler?.admitManoeuvre(eastM / spanS, northM / spanS, spanS);
      return null;
    }
    // The shorter the fixes have agreed with us, the likelier it is that the earlier ones were the wrong ones.
    kalman.addAlong(EAST, eastM, northM, (1 - this.#agreedS / PATIENCE_S) ** 2);
    kalman.addAlong(MULTIPATH, eastM, northM, 1);
    this.#jumpM2 = Math.max(this.#jumpM2, (eastM * eastM + northM * northM) / 2);
    this.#multipathM2 = Math.max(this.#multipathM2, this.#jumpM2);
    return 'multipath-jump';
  }

  #guardAgainstLockOut(fix: PlaneFix, dtS: number, ageS: number): void {
    const kalman = this.#kalman;
    const eastM = fix.eastM - kalman.x[EAST] + ageS * kalman.x[EAST_VELOCITY];
    const northM = fix.northM - kalman.x[NORTH] + ageS * kalman.x[NORTH_VELOCITY];
    // Our error should be no larger than the fix's, so the gap between us has at most twice its variance.
    const agrees = normalisedSquare(fix.covM2, eastM, northM) < 2 * GATE;
    if (agrees) this.#agreedS = Math.min(PATIENCE_S, this.#agreedS + Math.min(dtS, GAP_S));
    this.#creditS = Math.min(PATIENCE_S, this.#creditS + (agrees ? 1 : -1) * Math.min(dtS, GAP_S));
    if (this.#creditS >= 0) return;
    this.resets++;
    this.#restartAt(fix);
    kalman.x[EAST] += ageS * kalman.x[EAST_VELOCITY];
    kalman.x[NORTH] += ageS * kalman.x[NORTH_VELOCITY];
  }

  /** Takes the position from the fix alone. */
  #restartAt(fix: PlaneFix): void {
    const kalman = this.#kalman;
    const unknownM2 = 1e4 * largestVariance(fix.covM2);
    this.#creditS = this.#agreedS = this.#jumpM2 = 0;
    this.#multipathM2 = largestVariance(fix.covM2) - this.#usualM2;
    kalman.reset(EAST, fix.eastM, unknownM2);
    kalman.reset(NORTH, fix.northM, unknownM2);
    for (const axis of [EAST, NORTH]) {
      kalman.reset(DRIFT + axis, 0, this.#driftM2);
      kalman.reset(MULTIPATH + axis, 0, this.#multipathM2);
    }
    const [east, north] = this.#rows(0);
    kalman.updatePair(east, north, fix.eastM, fix.northM, this.#whiteNoise(fix));
  }
}
