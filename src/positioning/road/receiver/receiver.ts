// Our receiver's fixes as a source: how they start the position, how an outlier is explained, and when they overrule us.

import { wrapRad } from '../../../base/geo.ts';
import { admit, type Cause, explain } from '../../filter/causes.ts';
import { type Aid, fuse, GATES, reject } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, MULTIPATH, NORTH, YAW } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import type { AlternativeHypothesis, Vector } from '../../kinematics.ts';
import { largestVariance, length, normalisedSquare } from '../../kinematics.ts';
import { taken } from '../../measurement.ts';
import type { PositioningSettings } from '../../settings.ts';
import { type GnssVelocity, gnssPosition, groundSpeedMps } from '../aids.ts';
import type { ControlStatus } from '../control-status.ts';
import type { VehicleModel } from '../motion/vehicle.ts';
import { RECEIVER, SENSORS, VEHICLE } from '../tuning.ts';
import { Doppler, VELOCITY_OUTLIER } from './doppler.ts';
import { multipathJump, ReceiverErrors } from './errors.ts';
import { VelocityCheck } from './velocity-check.ts';

const OWN_POSITION_ERROR: Cause = {
  odds: RECEIVER.jumpOdds,
  signatures: [EAST, NORTH].map((axis) => Row.of(axis, RECEIVER.jumpM / 4)),
};
/** A jump, a manoeuvre and an outlier of the velocity may all come at once. */
const MAX_CAUSES = 3;

type Outliers = Record<'hasJumped' | 'isVelocityOutlier', boolean>;

export class ReceiverAiding {
  /** The latest real fix. */
  lastFix: PlaneFix | null = null;
  resets = 0;
  readonly check = new VelocityCheck();
  /** Null where the motion is configured, so that the receiver has no say in it. */
  readonly doppler: Doppler | null;
  readonly errors: ReceiverErrors;
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #driftTimeS: number;
  /** How long the fixes have agreed with our position, up to `maxHoldS`, and how long they have since disagreed. */
  #agreedS = 0;
  #disagreedS = 0;
  /** Where we would be, from the filter's position, if the fixes had not lately overruled our own motion. */
  #overruledM: Vector = [0, 0];
  /** Likewise, the yaw that the gyro would have kept, from the filter's. */
  #overruledRad = 0;
  #isOutvoted = false;

  constructor(kalman: Kalman, vehicle: VehicleModel, settings: PositioningSettings['road'], usesVelocity: boolean) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#driftTimeS = settings.gnssDriftTimeS;
    this.errors = new ReceiverErrors(kalman, settings);
    this.doppler = usesVelocity ? new Doppler(kalman, vehicle, this.check) : null;
  }

  /** That the fixes were wrong where they overruled us, and that they are right where we have overruled them. */
  get hypotheses(): AlternativeHypothesis[] {
    const { errors } = this;
    const { x } = this.#kalman;
    const { growthMps, slowErrorM } = errors;
    const [eastM, northM] = this.#overruledM;
    const [eastMps, northMps] = this.#vehicle.velocityMps.map((mps) => mps * this.#overruledRad);
    const hypotheses: AlternativeHypothesis[] = [
      { probability: RECEIVER.jumpIsRight, eastM, northM, growthMps: [-northMps, eastMps] },
      { probability: errors.contradiction, eastM: slowErrorM[0], northM: slowErrorM[1], growthMps },
    ];
    if (!errors.hasJumped) return hypotheses;
    const probability = Math.max(RECEIVER.jumpIsRight, this.#disagreedS / Math.max(1, this.#agreedS));
    return [...hypotheses, { probability, eastM: x[MULTIPATH], northM: x[MULTIPATH + 1], growthMps }];
  }

  /** Call once the hypotheses have gone into the filter's covariance, so that they are not counted twice. */
  endHypotheses(): void {
    this.#overruledM = [0, 0];
    this.#overruledRad = 0;
  }

  advance(dtS: number): void {
    this.errors.advance(dtS);
    this.doppler?.advance(dtS);
  }

  start(fix: PlaneFix, { timeMs, log }: ControlStatus): void {
    this.check.interrupt();
    this.check.observe(fix, [0, 0], 0);
    this.#resetTo(fix, timeMs);
    this.endHypotheses();
    const kind = fix.deadReckoned ? 'receiver-dead-reckoning' : 'gnss-position';
    log.push(taken(fix.timeMs, kind, 0, fix.covM2[0] + fix.covM2[2]));
    if (!fix.deadReckoned) this.lastFix = fix;
  }

  fuse(stated: PlaneFix, status: ControlStatus): void {
    const { timeMs, hasGnss, hasWheels, log } = status;
    const { errors } = this;
    const dtS = this.lastFix ? (stated.timeMs - this.lastFix.timeMs) / 1000 : Infinity;
    const observedS = hasGnss ? dtS : 0;
    const fix = errors.matched(stated);
    if (this.lastFix) errors.follow(fix, dtS, observedS);
    else errors.restart(fix);
    this.lastFix = fix;
    if (!hasGnss) {
      if (!this.#isOutvoted || dtS > SENSORS.timeOutS) this.check.interrupt();
      // The agreement from before an outage counts for less, the longer the outage was. It holds in full against a fix
      // that is clearly less accurate than our position, as a receiver's first fixes after a tunnel often are.
      const isWorse = largestVariance(fix.covM2) > 2 * largestVariance(this.#kalman.positionCov());
      if (!isWorse) this.#agreedS = Math.max(0, this.#agreedS - dtS / 2);
    }
    const { velocityMps, isAligned, pose: before } = this.#vehicle;
    this.check.observe(fix, velocityMps, errors.multipathM2PerS);
    if (this.#testPositions(fix, hasWheels)) {
      reject(this.#kalman, this.#aid(fix, timeMs), log, 'position-frozen');
      return;
    }
    if (!isAligned) this.doppler?.restart(fix);

    const velocity = this.doppler?.velocityOf(fix, status) ?? null;
    // Only the wheels predict the next fix well enough to show that the receiver understates its error. If its velocity
    // contradicts them too, it is the sensors that are in doubt.
    const areSensorsSound = !(velocity && this.doppler?.isOutsideGate(velocity, timeMs));
    if (isAligned && hasGnss && hasWheels && areSensorsSound) errors.match(this.#aid(fix, timeMs), dtS);
    const { hasJumped, isVelocityOutlier } = this.#explainOutliers(fix, velocity, dtS, status);
    this.doppler?.fuse(fix, velocity, isVelocityOutlier, status);
    fuse(this.#kalman, this.#aid(fix, timeMs), log, hasJumped ? 'multipath-jump' : null);
    const [kept, turnedRad] = [Math.exp(-dtS / VEHICLE.persistenceS), wrapRad(this.#kalman.x[YAW] - before.yawRad)];
    this.#overruledRad = isAligned && hasGnss && status.hasGyro ? kept * this.#overruledRad - turnedRad : 0;
    errors.noteFused(hasJumped, observedS);
    this.#noteOverruled(this.check.overrunM, Math.exp(-dtS / this.#driftTimeS));
    this.#limitDisagreement(fix, observedS, timeMs);
  }

  /** Whether the positions have stopped, or move at a speed that both the receiver's velocity and the wheels deny. */
  #testPositions({ velocityMps }: PlaneFix, hasWheels: boolean): boolean {
    const { chord, isWrong } = this.check;
    if (!velocityMps || !isWrong) this.#isOutvoted = false;
    else if (chord) {
      const [statedMps, movedMps] = [length(...velocityMps), groundSpeedMps(chord)];
      const wheelsAgree = hasWheels && Math.abs(Math.abs(this.#vehicle.speedMps) - statedMps) < RECEIVER.outlierMps / 2;
      this.#isOutvoted = Math.abs(movedMps - statedMps) > RECEIVER.outlierMps && (wheelsAgree || movedMps === 0);
    }
    return this.#isOutvoted;
  }

  #aid(fix: PlaneFix, timeMs: number): Aid {
    const ageS = this.#vehicle.hasYaw ? (timeMs - fix.timeMs) / 1000 : 0;
    return gnssPosition(this.#kalman.x, fix, ageS, this.errors.of(fix, this.check.jitterM2));
  }

  /** Takes the position, and the motion, from the fix alone. */
  #resetTo(fix: PlaneFix, timeMs: number): void {
    const unknownM2 = 1e4 * largestVariance(fix.covM2);
    this.#vehicle.resetPosition({ eastM: fix.eastM, northM: fix.northM, covM2: [unknownM2, 0, unknownM2] });
    if (this.doppler) this.#vehicle.forgetMotion();
    this.doppler?.restart(fix);
    this.errors.restart(fix);
    this.#agreedS = this.#disagreedS = 0;
    this.#kalman.update(this.#aid(fix, timeMs).parts);
  }

  /** Finds the causes of a large innovation, one after the other, and raises the covariance of the states they move. */
  #explainOutliers(fix: PlaneFix, velocity: GnssVelocity | null, dtS: number, status: ControlStatus): Outliers {
    const { timeMs, hasGnss } = status;
    const kalman = this.#kalman;
    const { doppler } = this;
    const position = this.#aid(fix, timeMs).parts;
    const both = doppler && velocity ? [...position, ...doppler.aid(velocity, timeMs).parts] : position;
    // A jump is blamed on the fix, unless the fix is clearly more accurate than our position.
    const isBetter = 2 * largestVariance(fix.covM2) < largestVariance(kalman.positionCov());
    const jumpM = velocity ? RECEIVER.jumpM : RECEIVER.jumpWithoutVelocityM;
    const jump = isBetter ? OWN_POSITION_ERROR : multipathJump(jumpM);
    const causes = (): Cause[] => [
      jump,
      ...(doppler ? this.#manoeuvres(dtS, status) : []),
      // After an outage, our own velocity is more likely to be wrong than the receiver's.
      ...(hasGnss ? [VELOCITY_OUTLIER] : []),
    ];
    const found = { hasJumped: false, isVelocityOutlier: false };
    for (let round = 0; round < MAX_CAUSES; round++) {
      const diagnosis = explain(kalman, found.isVelocityOutlier ? position : both, causes);
      if (!diagnosis) break;
      if (diagnosis.cause === VELOCITY_OUTLIER) found.isVelocityOutlier = true;
      else admit(kalman, diagnosis);
      found.hasJumped ||= diagnosis.cause === jump && !isBetter;
    }
    return found;
  }

  /** A manoeuvre that the car's own sensors would have measured is unlikely. */
  #manoeuvres(dtS: number, { hasWheels, hasGyro }: ControlStatus): Cause[] {
    const any = this.#vehicle.manoeuvre(dtS);
    if (!hasWheels && !hasGyro) return [any];
    const missed = { ...any, odds: SENSORS.missedOdds };
    return hasWheels && hasGyro ? [missed] : [missed, this.#vehicle.manoeuvre(dtS, hasGyro ? 'along' : 'across')];
  }

  /** The fixes have taken us this far from where our motion led. Earlier such moves fade by the factor `kept`. */
  #noteOverruled([eastM, northM]: Vector, kept = 1): void {
    this.#overruledM = [kept * this.#overruledM[0] - eastM, kept * this.#overruledM[1] - northM];
  }

  /** We hold our position against the fixes only for as long as they had agreed with it. */
  #limitDisagreement(fix: PlaneFix, observedS: number, timeMs: number): void {
    const { x } = this.#kalman;
    const [eastM, northM] = [fix.eastM, fix.northM].map(
      (fixM, axis) => fixM + (this.#vehicle.velocityMps[axis] * (timeMs - fix.timeMs)) / 1000 - x[axis],
    );
    // Our error should be no larger than the fix's, so the gap between us has at most twice its variance, and
    // less if it came all at once.
    const agrees = normalisedSquare(fix.covM2, eastM, northM) < (this.errors.hasJumped ? 1 : 2) * GATES[2];
    if (agrees) this.#agreedS = Math.min(RECEIVER.maxHoldS, this.#agreedS + observedS);
    this.#disagreedS = Math.max(0, this.#disagreedS + (agrees ? -observedS : observedS));
    if (agrees || this.#disagreedS < this.#agreedS) return;
    // A position that the fixes never agreed with for long, such as a wrong first fix, leaves no doubt behind.
    if (this.#agreedS > VEHICLE.persistenceS) this.#noteOverruled([eastM, northM]);
    this.resets++;
    this.#resetTo(fix, timeMs);
  }
}
