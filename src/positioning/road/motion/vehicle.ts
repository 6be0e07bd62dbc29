// The vehicle's states: their prediction, and the resets that no Kalman update can make.

import { wrapRad } from '../../../base/geo.ts';
import { clamp } from '../../../base/numbers.ts';
import type { Cause } from '../../filter/causes.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { drift } from '../../filter/markov.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, EAST, LANE_ANGLE, NORTH, SPEED, SPEED_SCALE, TURN_RATE, YAW } from '../../filter/states.ts';
import type { AlternativeHypothesis, PositionEstimate, Vector, VehiclePose } from '../../kinematics.ts';
import { alongAndAcross } from '../../kinematics.ts';
import type { Antenna } from '../../settings.ts';
import type { Shift } from '../../shift.ts';
import { DRIVING, VEHICLE } from '../tuning.ts';
import { type GyroSpan, type SpeedInput, vehicleTransition } from './transition.ts';

/** Forwards or in reverse. */
export type Direction = 1 | -1;

/** The parameters of the Gauss-Markov processes that drive the prediction. */
export interface Dynamics {
  readonly accelerationVariance: number;
  /** The spectral density of a white acceleration. */
  readonly speedNoiseM2PerS3: number;
  readonly turnRateVariance: number;
  readonly turnTimeS: number;
  readonly laneAngleVariance: number;
  readonly laneAngleTimeS: number;
}

/** A yaw error matters as much below this speed as at it. It keeps the conversion of a sideways error finite. */
const SLOW_MPS = 4;

export class VehicleModel {
  readonly antenna: Antenna;
  hasPosition = false;
  hasYaw = false;
  /** Only evidence changes it, so that the noise of a standstill does not. */
  direction: Direction = 1;
  /** The part of the acceleration that car following gave. */
  followingMps2 = 0;
  readonly #kalman: Kalman;
  #reversedM = 0;
  /** How far it may reverse before we take the yaw to be 180° off. The first move may itself have been backwards. */
  #allowedM: number = VEHICLE.firstReverseM;

  constructor(kalman: Kalman, antenna: Antenna) {
    this.#kalman = kalman;
    this.antenna = antenna;
  }

  get speedMps(): number {
    return this.#kalman.x[SPEED];
  }

  /** The unit vector along the yaw, or zero while there is no yaw. */
  get forward(): Vector {
    const yawRad = this.#kalman.x[YAW];
    return this.hasYaw ? [Math.cos(yawRad), Math.sin(yawRad)] : [0, 0];
  }

  get velocityMps(): Vector {
    const [east, north] = this.forward;
    return [this.speedMps * east, this.speedMps * north];
  }

  get pose(): VehiclePose {
    const { x } = this.#kalman;
    return { eastM: x[EAST], northM: x[NORTH], yawRad: x[YAW], speedMps: this.hasYaw ? x[SPEED] : 0 };
  }

  /** Whether the yaw is certain enough to linearise about. */
  get isAligned(): boolean {
    return this.hasYaw && this.#kalman.cov(YAW) < VEHICLE.maxYawRad ** 2;
  }

  /** Whether it seems to reverse as no car does. */
  get isBackToFront(): boolean {
    return this.speedMps < -VEHICLE.maxReverseMps || this.#reversedM > this.#allowedM;
  }

  resetPosition({ eastM, northM, covM2 }: PositionEstimate): void {
    this.#kalman.reset(EAST, eastM, covM2[0]);
    this.#kalman.reset(NORTH, northM, covM2[2]);
    this.#kalman.addCov(NORTH, EAST, covM2[1]);
    this.hasPosition = true;
  }

  resetYaw(yawRad: number, varianceRad2: number): void {
    this.#kalman.reset(YAW, wrapRad(yawRad), varianceRad2);
    this.#kalman.reset(LANE_ANGLE, 0, 0);
    this.hasYaw = true;
  }

  /** The yaw of an earlier drive leaves no doubt about which end is the front. */
  recallYaw(yawRad: number, varianceRad2: number): void {
    this.resetYaw(yawRad, varianceRad2);
    this.#allowedM = VEHICLE.maxReverseM;
  }

  resetSpeed(speedMps: number, variance: number): void {
    this.#kalman.reset(SPEED, speedMps, variance);
    this.#kalman.reset(ACCELERATION, 0, DRIVING.alongMps2.town ** 2);
    this.#kalman.reset(TURN_RATE, 0, (DRIVING.acrossMps2.town / Math.max(Math.abs(speedMps), DRIVING.townMps)) ** 2);
  }

  forgetPosition(): void {
    this.resetPosition({ eastM: 0, northM: 0, covM2: [0, 0, 0] });
    this.hasPosition = false;
  }

  forgetMotion(): void {
    this.resetYaw(0, 0);
    this.resetSpeed(0, VEHICLE.unknownSpeedMps ** 2);
    this.hasYaw = false;
    this.direction = 1;
    this.#reversedM = 0;
  }

  /** The zero-velocity update. After most stops a car drives on forwards. */
  stop(): void {
    for (const state of [SPEED, ACCELERATION, TURN_RATE]) this.#kalman.reset(state, 0, 0);
    this.followingMps2 = 0;
    this.setDirection(1);
  }

  /** The gear has changed, or had been guessed wrongly. */
  setDirection(direction: Direction): void {
    if (direction === this.direction) return;
    this.direction = direction;
    this.#reversedM = 0;
    if (direction * this.speedMps < 0) this.#negateSpeed();
  }

  /** Keeps the motion over the ground, but takes the other end of the car for its front. */
  flipYaw(): void {
    this.#kalman.set(YAW, wrapRad(this.#kalman.x[YAW] + Math.PI));
    this.#negateSpeed();
    this.direction = this.speedMps < 0 ? -1 : 1;
    this.#reversedM = 0;
  }

  /** Adds the spread of hypotheses that have ended undecided to the filter's own covariance. */
  absorb(hypotheses: readonly AlternativeHypothesis[]): void {
    const perMps = this.direction / Math.max(Math.abs(this.speedMps), SLOW_MPS);
    for (const { probability, eastM, northM, growthMps } of hypotheses) {
      const [alongMps, leftMps] = alongAndAcross(growthMps ?? [0, 0], this.forward);
      const motion = Row.of(SPEED, alongMps).add(SPEED_SCALE, -perMps * alongMps);
      motion.add(YAW, perMps * leftMps);
      this.#kalman.addNoise(Row.of(EAST, eastM).add(NORTH, northM).addRow(motion), probability);
    }
  }

  predict(dtS: number, dynamics: Dynamics, input: SpeedInput, gyro: GyroSpan | null, outageS: number): void {
    const kalman = this.#kalman;
    const { x } = kalman;
    if (outageS > 0 && this.direction * x[SPEED] < 0) kalman.set(SPEED, 0);
    kalman.set(ACCELERATION, clamp(x[ACCELERATION], -VEHICLE.gripMps2, VEHICLE.gripMps2));
    if (!gyro) this.#limitTurnRate(outageS > 0 ? kalman.cov(SPEED) : 0);
    // Without a gyro, crossing the road faster than in a lane change is taken for a turn.
    const maxLaneAngleRad = gyro ? Infinity : DRIVING.laneChangeMps / Math.abs(x[SPEED]);
    kalman.set(LANE_ANGLE, clamp(x[LANE_ANGLE], -maxLaneAngleRad, maxLaneAngleRad));
    const fromMps = x[SPEED];
    const laneAngleKept = Math.exp(-dtS / dynamics.laneAngleTimeS);
    const { hasYaw, antenna } = this;
    kalman.propagate(vehicleTransition(x, { dtS, input, gyro, laneAngleKept, hasYaw, antenna }));
    kalman.set(YAW, wrapRad(x[YAW]));
    if (fromMps !== 0 && x[SPEED] === 0) kalman.set(ACCELERATION, 0);
    this.followingMps2 = (x[SPEED] - fromMps) / dtS - x[ACCELERATION];
    if (this.direction < 0) this.#reversedM -= x[SPEED] * dtS;
    else this.#allowedM = Math.min(VEHICLE.maxReverseM, this.#allowedM + Math.abs(x[SPEED]) * dtS);

    drift(kalman, ACCELERATION, dtS, DRIVING.accelerationTimeS, dynamics.accelerationVariance);
    kalman.addCov(SPEED, SPEED, dynamics.speedNoiseM2PerS3 * dtS);
    if (!gyro) drift(kalman, TURN_RATE, dtS, dynamics.turnTimeS, dynamics.turnRateVariance);
    const laneNoiseRad2 = dynamics.laneAngleVariance * (1 - laneAngleKept * laneAngleKept);
    kalman.addNoise(Row.of(LANE_ANGLE).add(YAW, gyro ? 0 : 1), laneNoiseRad2);
    this.#addSecondOrderNoise(dtS, outageS);
  }

  /** A sudden change of speed or of steering, at some time within the last `sinceS`. */
  manoeuvre(sinceS: number, only: 'along' | 'across' | null = null): Cause {
    const [east, north] = this.forward;
    const size = only === 'across' ? 0 : VEHICLE.manoeuvreMps2;
    const turnRate = only === 'along' ? 0 : VEHICLE.manoeuvreMps2 / Math.max(Math.abs(this.speedMps), SLOW_MPS);
    const spanS = Math.min(sinceS, VEHICLE.persistenceS);
    const signatures = [spanS, spanS / 3].flatMap((agoS) => {
      const alongM = (size * agoS * agoS) / 2;
      const leftM = (turnRate * this.speedMps * agoS * agoS) / 2;
      return [
        Row.of(ACCELERATION, size)
          .add(SPEED, size * agoS)
          .add(EAST, alongM * east)
          .add(NORTH, alongM * north),
        Row.of(TURN_RATE, turnRate)
          .add(YAW, turnRate * agoS)
          .add(EAST, -leftM * north)
          .add(NORTH, leftM * east),
      ];
    });
    return { odds: VEHICLE.manoeuvreOdds, signatures };
  }

  shift(shift: Shift): void {
    const kalman = this.#kalman;
    const { eastM, northM } = shift.point({ eastM: kalman.x[EAST], northM: kalman.x[NORTH] });
    kalman.propagate(shift.changes(EAST, eastM, northM));
    kalman.set(YAW, wrapRad(kalman.x[YAW] + shift.turnRad));
  }

  /** The steering lock and the tyres bound the turn rate and its variance. That is why the heading holds at rest. */
  #limitTurnRate(speedVariance: number): void {
    const kalman = this.#kalman;
    const speedMps = Math.abs(this.speedMps);
    const limit = Math.min(speedMps / VEHICLE.minRadiusM, VEHICLE.gripMps2 / speedMps);
    const turnRate = clamp(kalman.x[TURN_RATE], -limit, limit);
    const excess = kalman.cov(TURN_RATE) / (limit ** 2 + speedVariance / VEHICLE.minRadiusM ** 2);
    if (excess > 1) kalman.decay(TURN_RATE, 1 / Math.sqrt(excess), 0);
    kalman.set(TURN_RATE, turnRate);
  }

  #negateSpeed(): void {
    const { x } = this.#kalman;
    this.#kalman.propagate([SPEED, ACCELERATION].map((state) => ({ state, value: -x[state], row: Row.of(state, -1) })));
  }

  /** Linearising leaves out that a yaw error shortens the distance made good, and turns a speed error sideways. */
  #addSecondOrderNoise(dtS: number, outageS: number): void {
    const kalman = this.#kalman;
    const speed2 = this.speedMps ** 2;
    const isotropic = (speed2 + kalman.cov(SPEED)) / 2;
    const yawRad2 = kalman.cov(YAW);
    const along = this.hasYaw ? Math.min(isotropic, (speed2 * yawRad2 * yawRad2) / 2) : isotropic;
    const across = this.hasYaw ? Math.min(isotropic, kalman.cov(SPEED) * yawRad2) : isotropic;
    const growthS2 = 2 * (outageS + VEHICLE.persistenceS) * dtS;
    const [east, north] = this.hasYaw ? this.forward : [1, 0];
    kalman.addNoise(Row.of(EAST, east).add(NORTH, north), along * growthS2);
    kalman.addNoise(Row.of(EAST, -north).add(NORTH, east), across * growthS2);
  }
}
