// The `paper` profile: Hoang, Denis, Härri and Slock's method to the letter. Four states, and every error white.
import { filterKinematics, gaussMarkov, predictFilter } from './gauss-markov.ts';
import { type Beacon, type PlaneFix, shiftFix } from './inputs.ts';
import { Kalman, Row } from './kalman.ts';
import {
  EAST,
  EAST_VELOCITY,
  length,
  type Motion,
  NORTH,
  NORTH_VELOCITY,
  predict,
  type Sighting,
  sighting,
  varianceAlong,
} from './kinematics.ts';
import { DB_PER_NEPER, type Link, pathLossDb, type Refusal, rejected } from './link.ts';
import { type Measurement, ownMeasurement } from './measurement.ts';
import type { Estimate, Profile } from './profile.ts';
import type { LinkBudget } from './select.ts';
import type { Mobility, PositioningSettings } from './settings.ts';
import type { Shift } from './shift.ts';

/** The model's reference distance d₀. Nearer than this it has no meaning, and at zero no slope. */
const MIN_DISTANCE_M = 1;
/** Without Doppler, the stand-in for the mean velocity comes from fixes this far apart. */
const VELOCITY_BASELINE_MS = 2000;
/** How far that stand-in is off within an outage. The paper leaves the process noise to be tuned to such errors. */
const STAND_IN_SIGMA_MPS = 1.5;
const CENSORED = rejected('censored');

export class PaperProfile implements Profile {
  readonly kalman = new Kalman(4);
  readonly budget: LinkBudget = { links: 3, nearestFirst: 2 };
  readonly gate: number;
  readonly resets = 0;
  timeMs: number;
  readonly #settings: PositioningSettings;
  readonly #mobility: Mobility;
  readonly #screens: boolean;
  #motion: Motion;
  #baseline: PlaneFix;
  #fixVarianceM2: number;
  #fixIntervalS = 0.1;
  #lastFixMs: number;

  constructor(settings: PositioningSettings, fix: PlaneFix) {
    this.#settings = settings;
    const { mobility } = settings;
    const velocitySigmaMps = length(mobility.velocitySigmaMps, mobility.meanVelocityMps ? 0 : STAND_IN_SIGMA_MPS);
    this.#mobility = { ...mobility, velocitySigmaMps };
    // The random and exhaustive baselines neither censor nor gate.
    this.#screens = settings.select === 'nn' || settings.select === 'mcrlb';
    this.gate = this.#screens ? settings.paper.gate : Infinity;
    this.timeMs = this.#lastFixMs = fix.timeMs;
    this.#baseline = fix;
    this.#fixVarianceM2 = fix.covM2[0] + fix.covM2[2];
    const [eastMps, northMps] = mobility.meanVelocityMps ?? fix.velocityMps ?? [0, 0];
    this.#motion = gaussMarkov(this.#mobility, eastMps, northMps);
    this.kalman.reset(EAST, fix.eastM, fix.covM2[0]);
    this.kalman.reset(NORTH, fix.northM, fix.covM2[2]);
    this.kalman.addCov(NORTH, EAST, fix.covM2[1]);
    this.kalman.reset(EAST_VELOCITY, eastMps, velocitySigmaMps ** 2);
    this.kalman.reset(NORTH_VELOCITY, northMps, velocitySigmaMps ** 2);
  }

  advance(timeMs: number): void {
    predictFilter(this.kalman, this.#motion, (timeMs - this.timeMs) / 1000);
    this.timeMs = timeMs;
  }

  link(beacon: Beacon, rssiDbm: number): Link | Refusal {
    const { kalman } = this;
    const { pathLossExponent, shadowingDb, censoring } = this.#settings.paper;
    const sender = sighting(beacon.claim, beacon.motion, beacon.receivedMs);
    const senderCov = sender.covM2;
    const ownTraceM2 = kalman.cov(EAST, EAST) + kalman.cov(NORTH, NORTH);
    if (this.#screens && senderCov[0] + senderCov[2] > censoring * ownTraceM2) return CENSORED;

    const ageS = (this.timeMs - beacon.receivedMs) / 1000;
    const eastM = kalman.x[EAST] - ageS * kalman.x[EAST_VELOCITY] - sender.eastM;
    const northM = kalman.x[NORTH] - ageS * kalman.x[NORTH_VELOCITY] - sender.northM;
    const distanceM = Math.max(MIN_DISTANCE_M, length(eastM, northM));
    const slope = (-pathLossExponent * DB_PER_NEPER) / (distanceM * distanceM);
    const eastDbPerM = slope * eastM;
    const northDbPerM = slope * northM;
    const row = new Row().add(EAST, eastDbPerM).add(NORTH, northDbPerM);
    row.add(EAST_VELOCITY, -ageS * eastDbPerM).add(NORTH_VELOCITY, -ageS * northDbPerM);
    const innovationDb = rssiDbm - this.expectedPowerDbm(beacon, distanceM);
    const noiseDb2 = shadowingDb * shadowingDb + varianceAlong(senderCov, eastDbPerM, northDbPerM);
    return {
      beacon,
      row,
      measuredDb: innovationDb + kalman.value(row),
      noiseDb2,
      caution: null,
      innovationDb,
      varianceDb2: kalman.covariance(row) + noiseDb2,
      sensitivityPerM: [eastDbPerM / shadowingDb, northDbPerM / shadowingDb],
    };
  }

  fuseFix(fix: PlaneFix, log: Measurement[]): void {
    const { kalman } = this;
    const ageS = (this.timeMs - fix.timeMs) / 1000;
    const east = new Row().add(EAST, 1).add(EAST_VELOCITY, -ageS);
    const north = new Row().add(NORTH, 1).add(NORTH_VELOCITY, -ageS);
    this.#fixVarianceM2 = fix.covM2[0] + fix.covM2[2];
    const innovationM = length(fix.eastM - kalman.value(east), fix.northM - kalman.value(north));
    const varianceM2 = kalman.covariance(east) + kalman.covariance(north) + this.#fixVarianceM2;
    log.push(ownMeasurement(fix.timeMs, 'gnss-position', innovationM, varianceM2, null));
    kalman.updatePair(east, north, fix.eastM, fix.northM, fix.covM2);
    this.#fixIntervalS = (fix.timeMs - this.#lastFixMs) / 1000;
    this.#lastFixMs = fix.timeMs;
    if (!this.#mobility.meanVelocityMps) this.#followReceiver(fix);
  }

  /** The method needs a known mean velocity. Where none is configured, the receiver's latest stands in. */
  #followReceiver(fix: PlaneFix): void {
    const from = this.#baseline;
    const spanMs = fix.timeMs - from.timeMs;
    if (!fix.velocityMps && spanMs < VELOCITY_BASELINE_MS) return;
    const [eastMps, northMps] = fix.velocityMps ?? [
      ((fix.eastM - from.eastM) * 1000) / spanMs,
      ((fix.northM - from.northM) * 1000) / spanMs,
    ];
    this.#motion = gaussMarkov(this.#mobility, eastMps, northMps);
    this.#baseline = fix;
  }

  estimate(timeMs: number): Estimate {
    const { state, cov } = predict(filterKinematics(this.kalman, this.timeMs), this.#motion, timeMs);
    // Each fix replaces the share P / R of the error.
    const errorTimeS = (Math.min(1, this.#fixIntervalS) * this.#fixVarianceM2) / (cov[0] + cov[5]);
    return { timeMs, state, cov, motion: this.#motion, errorTimeS, accelerationMps2: null, turnRateRadPerS: null };
  }

  locate(beacon: Beacon, timeMs: number): Sighting {
    return sighting(beacon.claim, beacon.motion, timeMs);
  }

  expectedPowerDbm(_beacon: Beacon, distanceM: number): number {
    const { referencePowerDbm, pathLossExponent } = this.#settings.paper;
    return referencePowerDbm - pathLossDb(pathLossExponent, Math.max(MIN_DISTANCE_M, distanceM));
  }

  shift(shift: Shift): void {
    shift.filter(this.kalman);
    this.#baseline = shiftFix(this.#baseline, shift);
    const { eastMps, northMps } = this.#motion.meanVelocity ?? { eastMps: 0, northMps: 0 };
    this.#motion = gaussMarkov(this.#mobility, ...shift.vector(eastMps, northMps));
  }
}
