// The wheel speed as a source: whether the car stands, which way it goes, and how fast.

import { Slope } from '../../../base/series.ts';
import { type Cause, fuseUnlessOutlier } from '../../filter/causes.ts';
import { reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, EAST, NORTH, SPEED, SPEED_DELAY, SPEED_SCALE } from '../../filter/states.ts';
import type { PlaneFix, Reading } from '../../inputs.ts';
import { type AlternativeHypothesis, length } from '../../kinematics.ts';
import { type GnssVelocity, groundSpeedMps, hasCourse, speedSensorError, vehicleSpeed } from '../aids.ts';
import type { ControlStatus } from '../control-status.ts';
import type { VehicleModel } from '../motion/vehicle.ts';
import { SENSORS, VEHICLE } from '../tuning.ts';

/** A three-point turn or a parking bay takes no more moves. In a queue, only the longest are kept. */
const MAX_SLOW_MOVES = 3;

export class Wheels {
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #slope = new Slope();
  readonly #slowMoves = new SlowMoves();
  #latest: Reading | null = null;
  #fusedMs = -Infinity;
  /** Since when the speed has read zero. A bus that falls asleep leaves it unchanged. */
  #zeroSinceMs: number | null = null;
  /** The speed has once been negative, or comes with the gear, so its sign gives the direction. */
  #isSigned = false;
  #contradictedMs = -Infinity;
  /** The sensor's error in the last reading that was fused. */
  #error = new Row();

  constructor(kalman: Kalman, vehicle: VehicleModel) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
  }

  /** That we drove in reverse. */
  get hypotheses(): AlternativeHypothesis[] {
    return this.#slowMoves.hypotheses;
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

  /** Returns the mean of the speeds among these readings, if there are any. */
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

  /** The receiver overrules the wheels, as on a ferry, once its velocity and the `chord` of its positions both do. */
  compare({ velocityMps }: PlaneFix, velocity: GnssVelocity | null, chord: GnssVelocity | null): void {
    const travel = velocity ?? chord;
    if (travel && hasCourse(travel) && groundSpeedMps(travel) > SENSORS.crawlMps) this.#zeroSinceMs = null;
    if (!travel || !chord) return;
    const readMps = Math.abs(this.#latest?.value ?? 0);
    // What the receiver shows can be up to a second old.
    const slackMps = SENSORS.crawlMps + Math.abs(this.#slope.perS);
    const disagrees = (seen: GnssVelocity, seenMps = groundSpeedMps(seen)): boolean =>
      Math.abs(readMps - seenMps) > SENSORS.maxMismatch * seenMps + slackMps + 3 * Math.sqrt(seen.variance);
    const statedMps = velocityMps ? length(...velocityMps) : undefined;
    const isContradicted = this.isHeard(chord.timeMs) && disagrees(travel, statedMps) && disagrees(chord);
    this.#contradictedMs = isContradicted ? chord.timeMs : -Infinity;
  }

  fuse(reading: Reading, { timeMs, hasGnss, log }: ControlStatus): void {
    const kalman = this.#kalman;
    const vehicle = this.#vehicle;
    if (this.#isSigned && Math.abs(reading.value) >= SENSORS.zeroMps) this.#takeGear(reading.value);
    else if (vehicle.isBackToFront) vehicle.flipYaw();
    const ageS = (timeMs - reading.timeMs) / 1000;
    const readMps = Math.abs(reading.value);
    // Braking ends at a stop, so a late reading cannot be extrapolated beyond zero.
    const delayS = Math.sqrt(kalman.x[SPEED_DELAY] ** 2 + kalman.cov(SPEED_DELAY));
    const slopeMps2 = vehicle.direction * Math.max(this.#slope.perS, -readMps / delayS);
    const speed = { timeMs: Math.round(reading.timeMs), speedMps: vehicle.direction * readMps, slopeMps2 };
    if (this.#isContradicted(timeMs)) {
      reject(kalman, vehicleSpeed(kalman.x, speed, ageS), log, 'gnss-disagrees');
      return;
    }
    // Until now our speed came from the receiver. It may be late, so it must not calibrate the sensor.
    if (hasGnss && !this.isInUse(timeMs)) kalman.addCov(SPEED, SPEED, VEHICLE.unknownSpeedMps ** 2);
    // Nor must the motion model. So the change of the sensor's error since the last reading is put into our speed first,
    // and the innovation then says nothing of that error, nor of the position that depends on it.
    const error = speedSensorError(speed, vehicle.speedMps - ageS * kalman.x[ACCELERATION]);
    const change = new Row().addRow(this.#error).addRow(error, -1);
    const row = Row.of(SPEED).addRow(change, 1 / (1 + kalman.x[SPEED_SCALE]));
    kalman.propagate([{ state: SPEED, value: vehicle.speedMps, row }]);
    this.#error = error;
    const manoeuvre = (): Cause => vehicle.manoeuvre((timeMs - this.#fusedMs) / 1000, 'along');
    // Impossible steps never reach the filter, so a large innovation is a manoeuvre.
    fuseUnlessOutlier(kalman, vehicleSpeed(kalman.x, speed, ageS), manoeuvre, null, log);
    this.#fusedMs = timeMs;
  }

  advance({ dtS, hasWheels, isParked, hasGnss }: ControlStatus): void {
    const { forward, speedMps } = this.#vehicle;
    // A parked car's speed is exactly zero, and so does not contain the sensor's error.
    if (isParked) this.#error = new Row();
    const distanceM = hasWheels ? speedMps * dtS : 0;
    const noiseM2 = SENSORS.distanceNoiseM2PerM * Math.abs(distanceM);
    this.#kalman.addNoise(Row.of(EAST, forward[0]).add(NORTH, forward[1]), noiseM2);
    if (hasGnss || this.#isSigned) this.#slowMoves.clear();
    else this.#slowMoves.advance(isParked, speedMps, distanceM * forward[0], distanceM * forward[1]);
  }

  #isContradicted(timeMs: number): boolean {
    return timeMs - this.#contradictedMs <= 1000 * SENSORS.timeOutS;
  }

  /** If we are already under way in the other gear, the motion over the ground is right and the yaw is not. */
  #takeGear(readMps: number): void {
    const vehicle = this.#vehicle;
    if (vehicle.speedMps * Math.sign(readMps) < -SENSORS.crawlMps) vehicle.flipYaw();
    vehicle.setDirection(readMps < 0 ? -1 : 1);
  }
}

/**
 * The moves made slowly from a stop, on an unsigned speed and without a fix. Each may have been made in reverse. They
 * stay out of the filter, because with two positions to choose from the ranges would settle on the nearer.
 */
class SlowMoves {
  /** The longest first. */
  #finished: AlternativeHypothesis[] = [];
  /** Null unless the present move began at a stop and has stayed slow. */
  #current: AlternativeHypothesis | null = null;

  get hypotheses(): AlternativeHypothesis[] {
    const moves = this.#current ? [...this.#finished, this.#current] : this.#finished;
    // Paths and ranges have pulled us sideways during the move, so the other position is uncertain across it too.
    return moves.flatMap((move) => [move, { ...move, eastM: -move.northM / 3, northM: move.eastM / 3 }]);
  }

  clear(): void {
    this.#finished.length = 0;
    this.#current = null;
  }

  advance(isParked: boolean, speedMps: number, eastM: number, northM: number): void {
    const move = this.#current;
    const sizeM = (each: AlternativeHypothesis): number => length(each.eastM, each.northM);
    if (isParked) {
      if (move && sizeM(move) > 0)
        this.#finished = [...this.#finished, move].sort((a, b) => sizeM(b) - sizeM(a)).slice(0, MAX_SLOW_MOVES);
      this.#current = { probability: SENSORS.reversingProbability, eastM: 0, northM: 0 };
    } else if (move) {
      const isSlow = Math.abs(speedMps) < SENSORS.manoeuvringMps;
      this.#current = isSlow ? { ...move, eastM: move.eastM - 2 * eastM, northM: move.northM - 2 * northM } : null;
    }
  }
}
