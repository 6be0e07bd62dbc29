// The car's own speed as a source: whether it stands, which way it goes, and how fast.
import { type Cause, fuseUnlessWild } from '../../filter/causes.ts';
import { reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, NORTH, SPEED_SCALE } from '../../filter/states.ts';
import type { Reading } from '../../inputs.ts';
import { groundSpeedMps, hasCourse, type Velocity } from '../aids/gnss-velocity.ts';
import { vehicleSpeed } from '../aids/vehicle-speed.ts';
import type { Conditions } from '../conditions.ts';
import type { Rival } from '../motion/estimate.ts';
import type { Vehicle } from '../motion/vehicle.ts';
import { Slope } from '../slope.ts';
import { SENSORS } from '../tuning.ts';
import { SlowRuns } from './slow-runs.ts';

const WILD_READING: Cause = { odds: SENSORS.wildOdds, signatures: [Row.of(SPEED_SCALE, SENSORS.wildShare)] };

export class Wheels {
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #slope = new Slope();
  readonly #slowRuns = new SlowRuns();
  #latest: Reading | null = null;
  #fusedMs = -Infinity;
  /** Since when the speed has read zero. A bus that falls asleep leaves it so. */
  #zeroSinceMs: number | null = null;
  /** It has once been negative, so its sign is the gear's. */
  #isSigned = false;
  #contradictedMs = -Infinity;

  constructor(kalman: Kalman, vehicle: Vehicle) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
  }

  /** We may have gone the other way. */
  get rivals(): Rival[] {
    return this.#slowRuns.rivals;
  }

  get readsZero(): boolean {
    return this.#zeroSinceMs !== null;
  }

  isHeard(timeMs: number): boolean {
    return this.#latest !== null && timeMs - this.#latest.timeMs <= 1000 * SENSORS.timeOutS;
  }

  isInUse(timeMs: number): boolean {
    return timeMs - this.#fusedMs <= 1000 * SENSORS.timeOutS;
  }

  isParked(timeMs: number): boolean {
    return this.#zeroSinceMs !== null && timeMs - this.#zeroSinceMs >= 1000 * SENSORS.settleS;
  }

  park(): void {
    this.#zeroSinceMs = -Infinity;
  }

  forget(): void {
    this.#latest = this.#zeroSinceMs = null;
    this.#slope.clear();
    this.#fusedMs = this.#contradictedMs = -Infinity;
    this.#isSigned = false;
  }

  /** Returns the mean of these readings of the speed, if there is one. */
  take(readings: readonly Reading[]): Reading | null {
    let count = 0;
    let sumMps = 0;
    let sumMs = 0;
    for (const reading of readings) {
      if (reading.sensor !== 'speed') continue;
      count++;
      sumMps += reading.value;
      sumMs += reading.timeMs;
      this.#latest = reading;
      this.#isSigned ||= reading.value < -SENSORS.crawlMps / 2 || reading.isDirected === true;
      const stands = Math.abs(reading.value) < SENSORS.zeroMps && !this.#isContradicted(reading.timeMs);
      this.#zeroSinceMs = stands ? (this.#zeroSinceMs ?? reading.timeMs) : null;
      if (this.isParked(reading.timeMs)) this.#fusedMs = reading.timeMs;
    }
    if (count === 0) return null;
    this.#slope.add(sumMs / count, Math.abs(sumMps / count));
    return { sensor: 'speed', timeMs: sumMs / count, value: sumMps / count };
  }

  /** The receiver wins, as on a ferry or against a wrong unit, once its positions and its velocity both say so. */
  compare(velocity: Velocity | null, chord: Velocity | null): void {
    const travel = velocity ?? chord;
    if (travel && hasCourse(travel) && groundSpeedMps(travel) > SENSORS.crawlMps) this.#zeroSinceMs = null;
    if (!travel || !chord) return;
    const readMps = Math.abs(this.#latest?.value ?? 0);
    const disagrees = (seen: Velocity): boolean =>
      Math.abs(readMps - groundSpeedMps(seen)) >
      SENSORS.maxMismatch * groundSpeedMps(seen) + SENSORS.crawlMps + 3 * Math.sqrt(seen.variance);
    this.#contradictedMs =
      this.isHeard(chord.timeMs) && disagrees(travel) && disagrees(chord) ? chord.timeMs : -Infinity;
  }

  fuse(reading: Reading, { timeMs, log }: Conditions): void {
    const kalman = this.#kalman;
    const vehicle = this.#vehicle;
    if (this.#isSigned && Math.abs(reading.value) >= SENSORS.zeroMps) this.#takeGear(reading.value);
    else if (vehicle.isBackToFront) vehicle.turnRound();
    const { direction } = vehicle;
    const speed = {
      timeMs: Math.round(reading.timeMs),
      speedMps: direction * Math.abs(reading.value),
      slopeMps2: direction * this.#slope.perS,
    };
    const aid = vehicleSpeed(kalman.x, speed, (timeMs - reading.timeMs) / 1000);
    if (this.#isContradicted(timeMs)) {
      reject(kalman, aid, log, 'gnss-disagrees');
      return;
    }
    const manoeuvre = (): Cause => vehicle.manoeuvre((timeMs - this.#fusedMs) / 1000, 'along');
    // After a time-out, it is our own speed that is wild.
    if (fuseUnlessWild(kalman, aid, manoeuvre, this.isInUse(timeMs) ? WILD_READING : null, log)) this.#fusedMs = timeMs;
  }

  advance({ dtS, hasWheels, isParked, hasGnss }: Conditions): void {
    const kalman = this.#kalman;
    const { nose, speedMps } = this.#vehicle;
    const runM = hasWheels ? speedMps * dtS : 0;
    kalman.addNoise(Row.of(EAST, nose[0]).add(NORTH, nose[1]), SENSORS.runNoiseM2PerM * Math.abs(runM));
    if (hasGnss || this.#isSigned) this.#slowRuns.clear();
    else this.#slowRuns.follow(isParked, speedMps, runM * nose[0], runM * nose[1]);
  }

  #isContradicted(timeMs: number): boolean {
    return timeMs - this.#contradictedMs <= 1000 * SENSORS.timeOutS;
  }

  /** If we are already under way in the other gear, the motion is right and the yaw is not. */
  #takeGear(readMps: number): void {
    const vehicle = this.#vehicle;
    if (vehicle.speedMps * Math.sign(readMps) < -SENSORS.crawlMps) vehicle.turnRound();
    vehicle.drive(readMps < 0 ? -1 : 1);
  }
}
