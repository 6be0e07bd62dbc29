// Our receiver's velocity as a source, whether it is measured or comes from the receiver's own dead reckoning.

import { wrapRad } from '../../../base/geo.ts';
import { type Cause, fuseUnlessOutlier } from '../../filter/causes.ts';
import { type Aid, fuse, recordOf, reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { drift } from '../../filter/markov.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, TURN_RATE, VELOCITY_BIAS } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import { length } from '../../kinematics.ts';
import { passedOver, refused, rejected } from '../../measurement.ts';
import { type GnssVelocity, gnssVelocity, groundSpeedMps, hasCourse, standstill } from '../aids.ts';
import type { ControlStatus } from '../control-status.ts';
import type { Direction, VehicleModel } from '../motion/vehicle.ts';
import { RECEIVER, SENSORS, VEHICLE } from '../tuning.ts';
import type { VelocityCheck } from './velocity-check.ts';

const EXTRAPOLATED = passedOver('receiver-extrapolates');
const VELOCITY_LAGS = passedOver('gnss-velocity-lags');
const VELOCITY_WRONG = rejected('gnss-velocity-wrong');
/** How far the velocity may have changed since the receiver measured it, which can be a second ago. */
const STALE_MPS = 1;

export const VELOCITY_OUTLIER: Cause = {
  odds: RECEIVER.outlierOdds,
  signatures: [0, 1].map((axis) => Row.of(VELOCITY_BIAS + axis, RECEIVER.outlierMps)),
};

export class Doppler {
  /** The latest fix's velocity, if it was fused. */
  velocity: GnssVelocity | null = null;
  /** The velocities of the last two fixes were zero, within their noise. */
  isAtRest = false;
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #check: VelocityCheck;
  #reckoning: Reckoning | null = null;
  #fusedMs = -Infinity;

  constructor(kalman: Kalman, vehicle: VehicleModel, check: VelocityCheck) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#check = check;
    for (const axis of [0, 1]) kalman.reset(VELOCITY_BIAS + axis, 0, check.biasVariance);
  }

  /** Whether the receiver's own dead reckoning is in use. */
  deadReckons(timeMs: number): boolean {
    return (this.#reckoning?.hasSensors ?? false) && timeMs - this.#fusedMs < 1000 * SENSORS.timeOutS;
  }

  /** The velocity to fuse with this fix, if any. */
  velocityOf(fix: PlaneFix, { hasGnss, hasWheels, hasGyro }: ControlStatus): GnssVelocity | null {
    const { isAligned, forward, speedMps } = this.#vehicle;
    const velocity = this.#check.velocityOf(fix);
    if (!(velocity && isAligned)) return velocity;
    if (hasWheels && this.#check.mayLag) {
      // The wheels measure the speed anyway, and a late one would teach them a false delay. The course is still of use,
      // except at a speed that allows for reversing, where a late one could be taken for a change of gear.
      if (!(hasCourse(velocity) && speedMps > VEHICLE.maxReverseMps)) return null;
      return { ...velocity, lateCourseMps: hasGyro ? RECEIVER.lagS.first * this.#kalman.x[TURN_RATE] * speedMps : 0 };
    }
    if (!hasGnss || !this.velocity || hasCourse(this.velocity)) return velocity;
    // The first course after a rest may be only noise, which would turn a standing car. A car sets off along its yaw.
    const alongMps = velocity.eastMps * forward[0] + velocity.northMps * forward[1];
    return { ...velocity, eastMps: alongMps * forward[0], northMps: alongMps * forward[1] };
  }

  aid(velocity: GnssVelocity, timeMs: number): Aid {
    const ageS = (timeMs - velocity.timeMs) / 1000;
    return gnssVelocity(this.#kalman.x, this.#vehicle, velocity, ageS, this.#directionOf(velocity));
  }

  isOutsideGate(velocity: GnssVelocity, timeMs: number): boolean {
    return (recordOf(this.#kalman, this.aid(velocity, timeMs)).testRatio ?? 0) > 1;
  }

  advance(dtS: number): void {
    const { speedMps } = this.#vehicle;
    const reckoningMps = this.#reckoning?.hasSensors ? RECEIVER.reckoningDrift * speedMps : 0;
    const across = this.#check.biasVariance + reckoningMps ** 2;
    drift(this.#kalman, VELOCITY_BIAS, dtS, RECEIVER.biasTimeS, across + (RECEIVER.biasPerMps * speedMps) ** 2);
    drift(this.#kalman, VELOCITY_BIAS + 1, dtS, RECEIVER.biasTimeS, across);
  }

  /** Resets the motion to the fix's velocity, or else to the chord of the last positions. */
  restart(fix: PlaneFix): void {
    const travel = this.#check.velocityOf(fix) ?? this.#check.chord;
    if (travel) this.#resetTo(travel);
    this.#reckoning = null;
  }

  /** Call for each real fix. `isOutlier` says that its velocity is the likeliest cause of a large innovation. */
  fuse(fix: PlaneFix, velocity: GnssVelocity | null, isOutlier: boolean, status: ControlStatus): void {
    const { timeMs, hasGnss, hasWheels, log } = status;
    const vehicle = this.#vehicle;
    const { chord, isWrong } = this.#check;
    const before = hasGnss ? this.velocity : null;
    this.#reckoning = this.velocity = null;
    this.isAtRest = false;
    if (!velocity) {
      if (fix.velocityMps) log.push(refused(fix.timeMs, 'gnss-velocity', isWrong ? VELOCITY_WRONG : VELOCITY_LAGS));
      // Positions that move much faster than the car does are wandering, and do not show the gear.
      const maxMps = 2 * Math.abs(vehicle.speedMps) + SENSORS.crawlMps;
      if (chord && hasCourse(chord) && (!hasWheels || groundSpeedMps(chord) < maxMps))
        vehicle.setDirection(this.#directionOf(chord));
      return;
    }
    if (isOutlier && !this.#outlasts(velocity, chord)) {
      reject(this.#kalman, this.aid(velocity, timeMs), log, 'impossible-acceleration');
      return;
    }
    if (isOutlier) this.#resetTo(velocity);
    vehicle.setDirection(this.#directionOf(velocity));
    const remark = velocity.lateCourseMps === undefined ? null : VELOCITY_LAGS.reason;
    fuse(this.#kalman, this.aid(velocity, timeMs), log, remark);
    this.velocity = velocity;
    this.#fusedMs = fix.timeMs;
    this.isAtRest = before !== null && !hasCourse(before) && !hasCourse(velocity);
    // The velocity's noise must not leave a standing car with an acceleration, which an outage would carry on.
    if (this.isAtRest) fuse(this.#kalman, standstill(this.#kalman.x, fix.timeMs), log);
    // After most stops a car drives on forwards.
    if (this.isAtRest && !hasWheels && vehicle.speedMps > -RECEIVER.velocityMps) vehicle.setDirection(1);
  }

  /** If sensors are behind the receiver's dead reckoning, its velocity is fused as a source that drifts. */
  fuseDeadReckoning(fix: PlaneFix, { timeMs, log }: ControlStatus): void {
    const { x } = this.#kalman;
    const vehicle = this.#vehicle;
    this.#check.interrupt();
    // Its positions come from its velocity, so their poor stated accuracy says nothing of the velocity's.
    const velocity = this.#check.velocityOf({ ...fix, covM2: [0, 0, 0] });
    if (velocity) {
      const accelerationMps2 = vehicle.direction * (x[ACCELERATION] + vehicle.followingMps2);
      this.#reckoning ??= { first: velocity, accelerationMps2, turnRateRadPerS: x[TURN_RATE], hasSensors: false };
      this.#reckoning.hasSensors ||= showsSensors(this.#reckoning, velocity);
    }
    if (!velocity || !this.#reckoning?.hasSensors) {
      log.push(refused(fix.timeMs, 'receiver-dead-reckoning', EXTRAPOLATED));
      return;
    }
    if (!vehicle.isAligned) this.#resetTo(velocity);
    const aid: Aid = { ...this.aid(velocity, timeMs), kind: 'receiver-dead-reckoning' };
    const manoeuvre = (): Cause => vehicle.manoeuvre((fix.timeMs - this.#fusedMs) / 1000);
    if (fuseUnlessOutlier(this.#kalman, aid, manoeuvre, VELOCITY_OUTLIER, log)) this.#fusedMs = fix.timeMs;
  }

  /** If we keep rejecting a velocity that the positions confirm, it is our own velocity that is wrong. */
  #outlasts({ timeMs, eastMps, northMps }: GnssVelocity, chord: GnssVelocity | null): boolean {
    if (!chord || timeMs - this.#fusedMs < 1000 * RECEIVER.maxVelocityHoldS) return false;
    const [ownEastMps, ownNorthMps] = this.#vehicle.velocityMps;
    const ownGapMps = length(ownEastMps - chord.eastMps, ownNorthMps - chord.northMps);
    return length(eastMps - chord.eastMps, northMps - chord.northMps) < Math.min(RECEIVER.outlierMps, ownGapMps);
  }

  /** Whether a car with this velocity goes forwards or in reverse. */
  #directionOf(velocity: GnssVelocity): Direction {
    const { hasYaw, forward, direction } = this.#vehicle;
    const { eastMps, northMps } = velocity;
    if (!hasYaw || !hasCourse(velocity) || groundSpeedMps(velocity) > VEHICLE.maxReverseMps) return direction;
    return eastMps * forward[0] + northMps * forward[1] < 0 ? -1 : 1;
  }

  #resetTo(velocity: GnssVelocity): void {
    const vehicle = this.#vehicle;
    const { direction } = vehicle;
    const speedMps = groundSpeedMps(velocity);
    this.#fusedMs = velocity.timeMs;
    if (!hasCourse(velocity)) {
      if (!vehicle.hasYaw || vehicle.isAligned) vehicle.resetSpeed(0, velocity.variance + speedMps ** 2);
      return;
    }
    const variance = velocity.variance + STALE_MPS ** 2;
    vehicle.resetSpeed(direction * speedMps, variance);
    const yawRad = Math.atan2(direction * velocity.northMps, direction * velocity.eastMps);
    vehicle.resetYaw(yawRad, Math.min(variance / speedMps ** 2, VEHICLE.maxYawRad ** 2 / 2));
  }
}

/** A receiver's dead reckoning: its first velocity, and our acceleration and turn rate at the last fix. */
interface Reckoning {
  readonly first: GnssVelocity;
  readonly accelerationMps2: number;
  readonly turnRateRadPerS: number;
  hasSensors: boolean;
}

/** A receiver without sensors only extrapolates: its speed and course stay constant, or go on changing as they did. */
function showsSensors({ first, accelerationMps2, turnRateRadPerS }: Reckoning, velocity: GnssVelocity): boolean {
  const { reckoningMarginMps: marginMps, reckoningMarginRad: marginRad } = RECEIVER;
  const dtS = (velocity.timeMs - first.timeMs) / 1000;
  const speedMps = groundSpeedMps(velocity);
  const turnRad = wrapRad(Math.atan2(velocity.northMps, velocity.eastMps) - Math.atan2(first.northMps, first.eastMps));
  if (isBeyond(speedMps - groundSpeedMps(first), accelerationMps2 * dtS, marginMps)) return true;
  return speedMps > marginMps && isBeyond(turnRad, turnRateRadPerS * dtS, marginRad);
}

/** Whether a change lies outside the range from none to twice the extrapolated one. */
function isBeyond(change: number, extrapolated: number, margin: number): boolean {
  return Math.abs(change - extrapolated) > Math.abs(extrapolated) + margin;
}
