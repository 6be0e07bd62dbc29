// Our receiver's velocity as a source: measured, or the receiver's own dead reckoning.
import { type Cause, fuseUnlessWild } from '../../filter/causes.ts';
import { type Aid, fuse, reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { drift } from '../../filter/markov.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, TURN_RATE, VELOCITY_BIAS } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import { length } from '../../kinematics.ts';
import { passedOver, refused, rejected } from '../../measurement.ts';
import { gnssVelocity, groundSpeedMps, hasCourse, type Velocity } from '../aids/gnss-velocity.ts';
import { standstill } from '../aids/standstill.ts';
import type { Conditions } from '../conditions.ts';
import type { Direction, Vehicle } from '../motion/vehicle.ts';
import { RECEIVER, SENSORS, VEHICLE } from '../tuning.ts';
import { Reckoning } from './reckoning.ts';
import type { VelocityCheck } from './velocity-check.ts';

const EXTRAPOLATED = passedOver('receiver-extrapolates');
const VELOCITY_WRONG = rejected('gnss-velocity-wrong');

export const WILD_VELOCITY: Cause = {
  odds: RECEIVER.wildVelocityOdds,
  signatures: [0, 1].map((axis) => Row.of(VELOCITY_BIAS + axis, RECEIVER.wildVelocityMps)),
};

export class Doppler {
  /** The latest fix's, if it was fused. */
  velocity: Velocity | null = null;
  /** By the velocities of the last two fixes. */
  isStanding = false;
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #check: VelocityCheck;
  #reckoning: Reckoning | null = null;
  #fusedMs = -Infinity;

  constructor(kalman: Kalman, vehicle: Vehicle, check: VelocityCheck) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#check = check;
    for (const axis of [0, 1]) kalman.reset(VELOCITY_BIAS + axis, 0, check.biasVariance);
  }

  /** Whether the receiver's own dead reckoning is in use. */
  reckons(timeMs: number): boolean {
    return (this.#reckoning?.isSensed ?? false) && timeMs - this.#fusedMs < 1000 * SENSORS.timeOutS;
  }

  /** A car sets off along its nose, so the first course after a rest, which may be only noise, does not turn it. */
  velocityOf(fix: PlaneFix, hasGnss: boolean): Velocity | null {
    const velocity = this.#check.velocityOf(fix);
    const hasRested = hasGnss && this.velocity !== null && !hasCourse(this.velocity);
    if (!(velocity && hasRested && this.#vehicle.knowsYaw)) return velocity;
    const [east, north] = this.#vehicle.nose;
    const alongMps = velocity.eastMps * east + velocity.northMps * north;
    return { ...velocity, eastMps: alongMps * east, northMps: alongMps * north };
  }

  aid(velocity: Velocity, timeMs: number): Aid {
    const ageS = (timeMs - velocity.timeMs) / 1000;
    return gnssVelocity(this.#kalman.x, this.#vehicle, velocity, ageS, this.#directionOf(velocity));
  }

  advance(dtS: number): void {
    const { speedMps } = this.#vehicle;
    const reckoningMps = this.#reckoning?.isSensed ? RECEIVER.reckoningDrift * speedMps : 0;
    const across = this.#check.biasVariance + reckoningMps ** 2;
    drift(this.#kalman, VELOCITY_BIAS, dtS, RECEIVER.biasTimeS, across + (RECEIVER.biasPerMps * speedMps) ** 2);
    drift(this.#kalman, VELOCITY_BIAS + 1, dtS, RECEIVER.biasTimeS, across);
  }

  /** Takes the motion afresh from the fix's velocity, or else from the way that the positions went. */
  restart(fix: PlaneFix): void {
    const travel = this.#check.velocityOf(fix) ?? this.#check.chord;
    if (travel) this.#resetTo(travel);
    this.#reckoning = null;
  }

  /** Call for each real fix. `isWild` says that its velocity is the likeliest cause of a surprise. */
  fuse(fix: PlaneFix, isWild: boolean, { timeMs, hasGnss, hasWheels, log }: Conditions): void {
    const kalman = this.#kalman;
    const vehicle = this.#vehicle;
    const { chord, isWrong } = this.#check;
    const before = hasGnss ? this.velocity : null;
    const velocity = this.velocityOf(fix, hasGnss);
    this.#reckoning = this.velocity = null;
    this.isStanding = false;
    if (!velocity) {
      if (fix.velocityMps && isWrong) log.push(refused(fix.timeMs, 'gnss-velocity', VELOCITY_WRONG));
      if (chord && hasCourse(chord)) vehicle.drive(this.#directionOf(chord));
      return;
    }
    if (isWild && !this.#outlasts(velocity, chord)) {
      reject(kalman, this.aid(velocity, timeMs), log, 'impossible-acceleration');
      return;
    }
    if (isWild) this.#resetTo(velocity);
    vehicle.drive(this.#directionOf(velocity));
    fuse(kalman, this.aid(velocity, timeMs), log);
    this.velocity = velocity;
    this.#fusedMs = fix.timeMs;
    this.isStanding = before !== null && !hasCourse(before) && !hasCourse(velocity);
    if (!this.isStanding) return;
    fuse(kalman, standstill(kalman.x, fix.timeMs), log);
    // Most stops end forwards.
    if (!hasWheels && vehicle.speedMps > -RECEIVER.velocityMps) vehicle.drive(1);
  }

  /** If sensors are behind the receiver's dead reckoning, its velocity is a source that drifts. */
  fuseReckoning(fix: PlaneFix, { timeMs, log }: Conditions): void {
    const { x } = this.#kalman;
    const vehicle = this.#vehicle;
    this.#check.interrupt();
    // Its positions come from its velocity, so a poor stated accuracy says nothing of that.
    const velocity = this.#check.velocityOf({ ...fix, covM2: [0, 0, 0] });
    if (velocity) {
      const accelerationMps2 = vehicle.direction * (x[ACCELERATION] + vehicle.guidedMps2);
      this.#reckoning ??= new Reckoning(velocity, accelerationMps2, x[TURN_RATE]);
      this.#reckoning.observe(velocity);
    }
    if (!velocity || !this.#reckoning?.isSensed) {
      log.push(refused(fix.timeMs, 'receiver-dead-reckoning', EXTRAPOLATED));
      return;
    }
    if (!vehicle.knowsYaw) this.#resetTo(velocity);
    const aid: Aid = { ...this.aid(velocity, timeMs), kind: 'receiver-dead-reckoning' };
    const manoeuvre = (): Cause => vehicle.manoeuvre((fix.timeMs - this.#fusedMs) / 1000);
    if (fuseUnlessWild(this.#kalman, aid, manoeuvre, WILD_VELOCITY, log)) this.#fusedMs = fix.timeMs;
  }

  /** A velocity that we keep refusing, and that the positions bear out, shows that we are the ones who are wrong. */
  #outlasts({ timeMs, eastMps, northMps }: Velocity, chord: Velocity | null): boolean {
    if (!chord || timeMs - this.#fusedMs < 1000 * RECEIVER.velocityPatienceS) return false;
    return length(eastMps - chord.eastMps, northMps - chord.northMps) < RECEIVER.wildVelocityMps;
  }

  /** Which end of the car leads, if it goes this way. */
  #directionOf(velocity: Velocity): Direction {
    const { aligned, nose, direction } = this.#vehicle;
    const { eastMps, northMps } = velocity;
    if (!aligned || !hasCourse(velocity) || groundSpeedMps(velocity) > VEHICLE.maxReverseMps) return direction;
    return eastMps * nose[0] + northMps * nose[1] < 0 ? -1 : 1;
  }

  #resetTo(velocity: Velocity): void {
    const vehicle = this.#vehicle;
    const { direction } = vehicle;
    const speedMps = groundSpeedMps(velocity);
    this.#fusedMs = velocity.timeMs;
    if (!hasCourse(velocity)) {
      if (!vehicle.aligned || vehicle.knowsYaw) vehicle.restartSpeed(0, velocity.variance + speedMps ** 2);
      return;
    }
    // The velocity may be a second old, and is about to be fused.
    const variance = velocity.variance + VEHICLE.manoeuvreMps2 ** 2;
    vehicle.restartSpeed(direction * speedMps, variance);
    const yawRad = Math.atan2(direction * velocity.northMps, direction * velocity.eastMps);
    vehicle.align(yawRad, Math.min(variance / speedMps ** 2, VEHICLE.maxYawRad ** 2 / 2));
  }
}
