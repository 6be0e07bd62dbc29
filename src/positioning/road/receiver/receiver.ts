// Our receiver as a source: when its position and its velocity are believed, and what is done when they surprise us.
import { admit, type Cause, explain } from '../../filter/causes.ts';
import { type Aid, fuse, GATES, reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { drift } from '../../filter/markov.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, EAST, MULTIPATH, NORTH, TURN_RATE, VELOCITY_BIAS } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import { largestVariance, length, normalisedSquare } from '../../kinematics.ts';
import { type Measurement, passedOver, refused, rejected, taken } from '../../measurement.ts';
import type { PositioningSettings } from '../../settings.ts';
import { gnssPosition } from '../aids/gnss-position.ts';
import { gnssVelocity, hasCourse, type Velocity } from '../aids/gnss-velocity.ts';
import { standstill } from '../aids/standstill.ts';
import type { Conditions } from '../conditions.ts';
import type { Rival } from '../motion/estimate.ts';
import type { Direction, Vehicle } from '../motion/vehicle.ts';
import { RECEIVER, SENSORS, VEHICLE } from '../tuning.ts';
import { ReceiverErrors } from './errors.ts';
import { Reckoning } from './reckoning.ts';
import { VelocityCheck } from './velocity-check.ts';

const EXTRAPOLATED = passedOver('receiver-extrapolates');
const VELOCITY_WRONG = rejected('gnss-velocity-wrong');
const WILD_VELOCITY: Cause = {
  odds: RECEIVER.wildVelocityOdds,
  signatures: [0, 1].map((axis) => Row.of(VELOCITY_BIAS + axis, RECEIVER.wildVelocityMps)),
};
const OUR_POSITION: Cause = {
  odds: RECEIVER.jumpOdds,
  signatures: [EAST, NORTH].map((axis) => Row.of(axis, RECEIVER.jumpM / 4)),
};

export class Receiver {
  /** How often our position has been given up for the receiver's. */
  resets = 0;
  /** The latest real fix. */
  last: PlaneFix | null = null;
  /** Its velocity, if that was sound. */
  velocity: Velocity | null = null;
  /** By the velocities of the last two fixes. */
  isStanding = false;
  readonly errors: ReceiverErrors;
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  /** False where the motion is known: the receiver then has no say in it. */
  readonly #steers: boolean;
  readonly #check = new VelocityCheck();
  #reckoning: Reckoning | null = null;
  #velocityMs = -Infinity;
  /** How long the fixes have agreed with our position, up to our patience, and how long they have since disagreed. */
  #agreedS = 0;
  #disagreedS = 0;

  constructor(kalman: Kalman, vehicle: Vehicle, settings: PositioningSettings['road'], steers: boolean) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#steers = steers;
    this.errors = new ReceiverErrors(kalman, settings);
    for (const axis of [0, 1]) kalman.reset(VELOCITY_BIAS + axis, 0, this.#check.biasVariance);
  }

  /** While a jump stands, it may be the fix that is right. */
  get rivals(): Rival[] {
    if (!this.errors.hasJumped) return [];
    const { x } = this.#kalman;
    const probability = Math.max(RECEIVER.jumpIsRight, this.#disagreedS / Math.max(1, this.#agreedS));
    return [{ probability, eastM: x[MULTIPATH], northM: x[MULTIPATH + 1] }];
  }

  /** Its velocity if that is sound, else the way that its positions have just gone. */
  get travel(): Velocity | null {
    return this.velocity ?? this.#check.chord;
  }

  /** Whether its own dead reckoning is in use. */
  reckons(timeMs: number): boolean {
    return (this.#reckoning?.isSensed ?? false) && timeMs - this.#velocityMs < 1000 * SENSORS.timeOutS;
  }

  advance(dtS: number): void {
    const kalman = this.#kalman;
    this.errors.advance(dtS);
    const reckoningMps = this.#reckoning?.isSensed ? RECEIVER.reckoningDrift * this.#vehicle.speedMps : 0;
    const biasVariance = this.#check.biasVariance + reckoningMps ** 2;
    drift(
      kalman,
      VELOCITY_BIAS,
      dtS,
      RECEIVER.biasTimeS,
      biasVariance + (RECEIVER.biasPerMps * this.#vehicle.speedMps) ** 2,
    );
    drift(kalman, VELOCITY_BIAS + 1, dtS, RECEIVER.biasTimeS, biasVariance);
  }

  interrupt(): void {
    this.#check.interrupt();
  }

  /** Takes the position from the fix alone. */
  start(fix: PlaneFix, { timeMs, log }: Conditions): void {
    this.#reckoning = null;
    this.#check.interrupt();
    this.#check.observe(fix, [0, 0], 0);
    this.#resetTo(fix, (timeMs - fix.timeMs) / 1000);
    log.push(
      taken(fix.timeMs, fix.deadReckoned ? 'receiver-dead-reckoning' : 'gnss-position', 0, fix.covM2[0] + fix.covM2[2]),
    );
    if (!fix.deadReckoned) this.last = fix;
  }

  fuseFix(fix: PlaneFix, now: Conditions): void {
    const { timeMs, hasGnss, log } = now;
    const ageS = (timeMs - fix.timeMs) / 1000;
    const vehicle = this.#vehicle;
    const dtS = this.last ? (fix.timeMs - this.last.timeMs) / 1000 : Infinity;
    const seenS = hasGnss ? dtS : 0;
    if (this.last) this.errors.follow(fix, dtS, seenS);
    else this.errors.restart(fix);
    // What the fixes had borne out fades over an outage.
    if (!hasGnss) this.#agreedS = Math.max(0, this.#agreedS - dtS / 2);
    this.last = fix;
    this.#reckoning = null;
    const before = hasGnss ? this.velocity : null;
    const velocity = this.#soundVelocity(fix, now);
    const course = velocity ?? (this.#steers ? this.#check.chord : null);
    if (course && !vehicle.knowsYaw) this.#restartMotion(course);

    const found = this.#explain(fix, velocity, ageS, Math.min(dtS, VEHICLE.persistenceS), hasGnss);
    if (velocity) this.#fuseVelocity(velocity, ageS, log, found.wildVelocity);
    else if (course && hasCourse(course)) vehicle.drive(this.#directionOf(course));
    fuse(this.#kalman, this.#position(fix, ageS), log, found.jump ? 'multipath-jump' : null);
    if (found.jump) this.errors.noteJump();

    this.velocity = found.wildVelocity ? null : velocity;
    this.isStanding = [before, this.velocity].every((each) => each !== null && !hasCourse(each));
    if (this.isStanding) this.#stand(fix.timeMs, now);
    if (this.#hasLostPatience(fix, ageS, seenS)) {
      this.resets++;
      if (this.#steers) vehicle.forgetMotion();
      this.#resetTo(fix, ageS);
    }
  }

  /** The receiver's own dead reckoning. If sensors are behind it, its velocity is a source that drifts. */
  fuseReckoning(fix: PlaneFix, { timeMs, log }: Conditions): void {
    const ageS = (timeMs - fix.timeMs) / 1000;
    const { x } = this.#kalman;
    const vehicle = this.#vehicle;
    this.#check.interrupt();
    // Its positions come from its velocity, so a poor stated accuracy says nothing of that.
    const velocity = this.#check.velocityOf({ ...fix, covM2: [0, 0, 0] });
    if (velocity) {
      this.#reckoning ??= new Reckoning(
        velocity,
        vehicle.direction * (x[ACCELERATION] + vehicle.guidedMps2),
        x[TURN_RATE],
      );
      this.#reckoning.observe(velocity);
    }
    if (!velocity || !this.#reckoning?.isSensed) {
      log.push(refused(fix.timeMs, 'receiver-dead-reckoning', EXTRAPOLATED));
      return;
    }
    if (!vehicle.knowsYaw) this.#restartMotion(velocity);
    const aid: Aid = { ...this.#velocityAid(velocity, ageS), kind: 'receiver-dead-reckoning' };
    const spanS = Math.min(VEHICLE.persistenceS, (fix.timeMs - this.#velocityMs) / 1000);
    const finding = explain(this.#kalman, aid.parts, () => [vehicle.manoeuvre(spanS), WILD_VELOCITY]);
    if (finding?.cause === WILD_VELOCITY) {
      reject(this.#kalman, aid, log, 'impossible-acceleration');
      return;
    }
    if (finding) admit(this.#kalman, finding);
    fuse(this.#kalman, aid, log);
    this.#velocityMs = fix.timeMs;
  }

  #resetTo(fix: PlaneFix, ageS: number): void {
    const unknownM2 = 1e4 * largestVariance(fix.covM2);
    this.#vehicle.place({ eastM: fix.eastM, northM: fix.northM, covM2: [unknownM2, 0, unknownM2] });
    this.errors.restart(fix);
    this.#agreedS = this.#disagreedS = 0;
    this.isStanding = false;
    this.velocity = this.#steers ? this.#check.velocityOf(fix) : null;
    if (this.#steers && this.travel) this.#restartMotion(this.travel);
    this.#kalman.update(this.#position(fix, ageS).parts);
  }

  #stand(timeMs: number, { hasWheels, log }: Conditions): void {
    fuse(this.#kalman, standstill(this.#kalman.x, timeMs), log);
    // Most stops end forwards.
    if (!hasWheels && this.#vehicle.speedMps > -RECEIVER.velocityMps) this.#vehicle.drive(1);
  }

  #position(fix: PlaneFix, ageS: number): Aid {
    return gnssPosition(
      this.#kalman.x,
      fix,
      this.#vehicle.aligned ? ageS : 0,
      this.errors.of(fix, this.#check.jitterM2),
    );
  }

  #velocityAid(velocity: Velocity, ageS: number): Aid {
    return gnssVelocity(this.#kalman.x, this.#vehicle, velocity, ageS, this.#directionOf(velocity));
  }

  #soundVelocity(fix: PlaneFix, { hasGnss, log }: Conditions): Velocity | null {
    const { nose, speedMps } = this.#vehicle;
    if (!hasGnss) {
      this.#check.interrupt();
      this.#velocityMs = fix.timeMs;
    }
    this.#check.observe(fix, [speedMps * nose[0], speedMps * nose[1]], this.errors.multipathM2PerS);
    if (!this.#steers) return null;
    if (fix.velocityMps && this.#check.isWrong) log.push(refused(fix.timeMs, 'gnss-velocity', VELOCITY_WRONG));
    return this.#check.velocityOf(fix);
  }

  /** Which end of the car leads, if it goes this way. */
  #directionOf(velocity: Velocity): Direction {
    const { aligned, nose, direction } = this.#vehicle;
    const { eastMps, northMps } = velocity;
    if (!aligned || !hasCourse(velocity) || length(eastMps, northMps) > VEHICLE.maxReverseMps) return direction;
    return eastMps * nose[0] + northMps * nose[1] < 0 ? -1 : 1;
  }

  #restartMotion(velocity: Velocity): void {
    const vehicle = this.#vehicle;
    const { direction } = vehicle;
    const speedMps = length(velocity.eastMps, velocity.northMps);
    // The velocity may be a second old, and is about to be fused.
    const variance = velocity.variance + VEHICLE.manoeuvreMps2 ** 2;
    this.#velocityMs = velocity.timeMs;
    if (!hasCourse(velocity)) {
      if (!vehicle.aligned) vehicle.restartSpeed(0, velocity.variance + speedMps ** 2);
      return;
    }
    vehicle.restartSpeed(direction * speedMps, variance);
    const yawRad = Math.atan2(direction * velocity.northMps, direction * velocity.eastMps);
    vehicle.align(yawRad, Math.min(variance / speedMps ** 2, VEHICLE.maxYawRad ** 2 / 2));
  }

  /** Finds the causes of a surprise, one after the other, and makes room for them. */
  #explain(
    fix: PlaneFix,
    sound: Velocity | null,
    ageS: number,
    spanS: number,
    followsOn: boolean,
  ): { jump: boolean; wildVelocity: boolean } {
    const kalman = this.#kalman;
    const found = { jump: false, wildVelocity: false };
    // A surprise is the fix's doing, unless the fix is plainly surer than we are.
    const isBetter = 2 * largestVariance(fix.covM2) < largestVariance(kalman.positionCov());
    const jump = isBetter ? OUR_POSITION : this.errors.jump(sound ? RECEIVER.jumpM : RECEIVER.jumpWithoutVelocityM);
    const position = this.#position(fix, ageS).parts;
    const velocity = sound ? this.#velocityAid(sound, ageS).parts : [];
    const causes = (): Cause[] => [
      jump,
      ...(this.#steers ? [this.#vehicle.manoeuvre(spanS)] : []),
      ...(followsOn ? [WILD_VELOCITY] : []),
    ];
    for (let round = 0; round < 3; round++) {
      const finding = explain(kalman, found.wildVelocity ? position : [...position, ...velocity], causes);
      if (!finding) break;
      if (finding.cause === WILD_VELOCITY) found.wildVelocity = true;
      else admit(kalman, finding);
      found.jump ||= finding.cause === jump && !isBetter;
    }
    return found;
  }

  #fuseVelocity(velocity: Velocity, ageS: number, log: Measurement[], isWild: boolean): void {
    if (isWild && velocity.timeMs - this.#velocityMs <= 1000 * RECEIVER.velocityPatienceS) {
      reject(this.#kalman, this.#velocityAid(velocity, ageS), log, 'impossible-acceleration');
      return;
    }
    if (isWild) this.#restartMotion(velocity);
    this.#vehicle.drive(this.#directionOf(velocity));
    fuse(this.#kalman, this.#velocityAid(velocity, ageS), log);
    this.#velocityMs = velocity.timeMs;
  }

  /** We hold our position against the fixes only for as long as they had agreed with it. */
  #hasLostPatience(fix: PlaneFix, ageS: number, seenS: number): boolean {
    const { x } = this.#kalman;
    const { nose, speedMps } = this.#vehicle;
    const eastM = fix.eastM - x[EAST] + ageS * speedMps * nose[0];
    const northM = fix.northM - x[NORTH] + ageS * speedMps * nose[1];
    // Our error should be no larger than the fix's, so the gap between us has at most twice its variance.
    if (normalisedSquare(fix.covM2, eastM, northM) < 2 * GATES[2]) {
      this.#agreedS = Math.min(RECEIVER.patienceS, this.#agreedS + seenS);
      this.#disagreedS = Math.max(0, this.#disagreedS - seenS);
      return false;
    }
    this.#disagreedS += seenS;
    return this.#disagreedS >= this.#agreedS;
  }
}
