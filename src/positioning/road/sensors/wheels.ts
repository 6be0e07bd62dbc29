// The car's own speed as a source: whether it stands, which way it goes, and how fast.
import { admit, type Cause, explain } from '../../filter/causes.ts';
import { fuse, reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, NORTH, SPEED_SCALE, TURN_RATE } from '../../filter/states.ts';
import type { Reading } from '../../inputs.ts';
import { length } from '../../kinematics.ts';
import { hasCourse, type Velocity } from '../aids/gnss-velocity.ts';
import { vehicleSpeed } from '../aids/vehicle-speed.ts';
import type { Conditions } from '../conditions.ts';
import type { Rival } from '../motion/estimate.ts';
import type { Vehicle } from '../motion/vehicle.ts';
import { Slope } from '../slope.ts';
import { SENSORS, VEHICLE } from '../tuning.ts';

/** A wheel that spins or locks, or a code that means "not available". */
const WILD_READING: Cause = { odds: 0.003, signatures: [Row.of(SPEED_SCALE, 0.3)] };
/** Slower than this, a car may as well be reversing; and the chance that it is, where nothing shows it. */
const MANOEUVRING_MPS = 3;
const REVERSING_CHANCE = 0.2;

export class Wheels {
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #slope = new Slope();
  #latest: Reading | null = null;
  #fusedMs = -Infinity;
  /** Since when the speed has read zero. A bus that falls asleep leaves it so. */
  #zeroSinceMs: number | null = null;
  /** It has once been negative, so its sign is the gear's. */
  #isSigned = false;
  #contradictedMs = -Infinity;
  /** The way since the last stop, while nothing has shown in which gear it was driven, and the angle turned on it. */
  #unsure: { eastM: number; northM: number; turnRad: number } | null = null;

  constructor(kalman: Kalman, vehicle: Vehicle) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
  }

  /** We may have gone the other way. */
  get rivals(): Rival[] {
    const way = this.#unsure;
    return way ? [{ probability: REVERSING_CHANCE, eastM: 2 * way.eastM, northM: 2 * way.northM }] : [];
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
    this.#latest = this.#zeroSinceMs = this.#unsure = null;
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

  /** A sound GNSS velocity wins, as on a ferry or with a wrong unit. */
  compare(velocity: Velocity): void {
    const speedMps = hasCourse(velocity) ? length(velocity.eastMps, velocity.northMps) : 0;
    const gapMps = Math.abs(Math.abs(this.#latest?.value ?? 0) - speedMps);
    const disagrees = this.isHeard(velocity.timeMs) && gapMps > SENSORS.maxMismatch * speedMps + SENSORS.maxMismatchMps;
    this.#contradictedMs = disagrees ? velocity.timeMs : -Infinity;
    if (speedMps > SENSORS.crawlMps) this.#zeroSinceMs = null;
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
    const spanS = Math.min(VEHICLE.persistenceS, (timeMs - this.#fusedMs) / 1000);
    // After a time-out, it is our own speed that is wild.
    const doubts = this.isInUse(timeMs) ? [WILD_READING] : [];
    const finding = explain(kalman, aid.parts, () => [vehicle.manoeuvre(spanS, 'along'), ...doubts]);
    if (this.#isContradicted(timeMs) || finding?.cause === WILD_READING) {
      reject(kalman, aid, log, this.#isContradicted(timeMs) ? 'gnss-disagrees' : 'impossible-acceleration');
      return;
    }
    if (finding) admit(kalman, finding);
    fuse(kalman, aid, log);
    this.#fusedMs = timeMs;
  }

  advance({ dtS, hasWheels, isParked, hasGnss }: Conditions): void {
    if (!hasWheels && !isParked) {
      this.#unsure = null;
      return;
    }
    const kalman = this.#kalman;
    const { nose, speedMps } = this.#vehicle;
    const runM = speedMps * dtS;
    kalman.addNoise(Row.of(EAST, nose[0]).add(NORTH, nose[1]), SENSORS.runNoiseM2PerM * Math.abs(runM));
    const way = this.#unsure;
    if (hasGnss || this.#isSigned || Math.abs(speedMps) > MANOEUVRING_MPS) {
      this.#unsure = null;
    } else if (isParked) {
      // Parking takes steering. A queue that creeps on does not.
      const chance = REVERSING_CHANCE * Math.min(1, 0.02 + (way?.turnRad ?? 0));
      if (way) kalman.addNoise(Row.of(EAST, 2 * way.eastM).add(NORTH, 2 * way.northM), chance);
      this.#unsure = { eastM: 0, northM: 0, turnRad: 0 };
    } else if (way) {
      way.eastM += runM * nose[0];
      way.northM += runM * nose[1];
      way.turnRad += Math.abs(kalman.x[TURN_RATE]) * dtS;
    }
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
