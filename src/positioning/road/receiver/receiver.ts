// Our receiver's fixes as a source: when they start the position, what is made of a surprise, and when they overrule us.
import { admit, type Cause, explain } from '../../filter/causes.ts';
import { type Aid, fuse, GATES } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, MULTIPATH, NORTH } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import { largestVariance, normalisedSquare } from '../../kinematics.ts';
import { taken } from '../../measurement.ts';
import type { PositioningSettings } from '../../settings.ts';
import { gnssPosition } from '../aids/gnss-position.ts';
import type { Conditions } from '../conditions.ts';
import type { Rival } from '../motion/estimate.ts';
import type { Vehicle } from '../motion/vehicle.ts';
import { RECEIVER, SENSORS } from '../tuning.ts';
import { Doppler, WILD_VELOCITY } from './doppler.ts';
import { ReceiverErrors } from './errors.ts';
import { VelocityCheck } from './velocity-check.ts';

const OUR_POSITION: Cause = {
  odds: RECEIVER.jumpOdds,
  signatures: [EAST, NORTH].map((axis) => Row.of(axis, RECEIVER.jumpM / 4)),
};
/** A jump, a manoeuvre and a wild velocity may all come at once. */
const MAX_CAUSES = 3;

interface Findings {
  hasJumped: boolean;
  isVelocityWild: boolean;
}

export class Receiver {
  /** How often our position has been given up for the receiver's. */
  resets = 0;
  /** The latest real fix. */
  last: PlaneFix | null = null;
  readonly errors: ReceiverErrors;
  readonly check = new VelocityCheck();
  /** Null where the motion is known: the receiver then has no say in it. */
  readonly doppler: Doppler | null;
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  /** How long the fixes have agreed with our position, up to our patience, and how long they have since disagreed. */
  #agreedS = 0;
  #disagreedS = 0;

  constructor(kalman: Kalman, vehicle: Vehicle, settings: PositioningSettings['road'], steers: boolean) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.errors = new ReceiverErrors(kalman, settings);
    this.doppler = steers ? new Doppler(kalman, vehicle, this.check) : null;
  }

  /** The fix may be right after all: where a velocity with a lasting error has led us from it, and where it has jumped. */
  get rivals(): Rival[] {
    const [eastM, northM] = this.errors.averagedM;
    const misled = { probability: RECEIVER.misledChance, eastM, northM };
    if (!this.errors.hasJumped) return [misled];
    const { x } = this.#kalman;
    const probability = Math.max(RECEIVER.jumpIsRight, this.#disagreedS / Math.max(1, this.#agreedS));
    return [misled, { probability, eastM: x[MULTIPATH], northM: x[MULTIPATH + 1] }];
  }

  advance(dtS: number): void {
    this.errors.advance(dtS);
    this.doppler?.advance(dtS);
  }

  start(fix: PlaneFix, { timeMs, log }: Conditions): void {
    this.check.interrupt();
    this.check.observe(fix, [0, 0], 0);
    this.#resetTo(fix, timeMs);
    const kind = fix.deadReckoned ? 'receiver-dead-reckoning' : 'gnss-position';
    log.push(taken(fix.timeMs, kind, 0, fix.covM2[0] + fix.covM2[2]));
    if (!fix.deadReckoned) this.last = fix;
  }

  fuse(fix: PlaneFix, now: Conditions): void {
    const { timeMs, hasGnss, log } = now;
    const dtS = this.last ? (fix.timeMs - this.last.timeMs) / 1000 : Infinity;
    const seenS = hasGnss ? dtS : 0;
    if (this.last) this.errors.follow(fix, dtS, seenS);
    else this.errors.restart(fix);
    this.last = fix;
    if (!hasGnss) {
      this.check.interrupt();
      // What the fixes had borne out fades over an outage.
      this.#agreedS = Math.max(0, this.#agreedS - dtS / 2);
    }
    const { nose, speedMps, knowsYaw } = this.#vehicle;
    this.check.observe(fix, [speedMps * nose[0], speedMps * nose[1]], this.errors.multipathM2PerS);
    if (!knowsYaw) this.doppler?.restart(fix);

    const { hasJumped, isVelocityWild } = this.#admitSurprises(fix, dtS, now);
    this.doppler?.fuse(fix, isVelocityWild, now);
    fuse(this.#kalman, this.#aid(fix, timeMs), log, hasJumped ? 'multipath-jump' : null);
    if (hasJumped) this.errors.noteJump();
    this.#keepPatience(fix, seenS, timeMs);
  }

  #aid(fix: PlaneFix, timeMs: number): Aid {
    const ageS = this.#vehicle.aligned ? (timeMs - fix.timeMs) / 1000 : 0;
    return gnssPosition(this.#kalman.x, fix, ageS, this.errors.of(fix, this.check.jitterM2));
  }

  /** Takes the position, and the motion, from the fix alone. */
  #resetTo(fix: PlaneFix, timeMs: number): void {
    const unknownM2 = 1e4 * largestVariance(fix.covM2);
    this.#vehicle.place({ eastM: fix.eastM, northM: fix.northM, covM2: [unknownM2, 0, unknownM2] });
    if (this.doppler) this.#vehicle.forgetMotion();
    this.doppler?.restart(fix);
    this.errors.restart(fix);
    this.#agreedS = this.#disagreedS = 0;
    this.#kalman.update(this.#aid(fix, timeMs).parts);
  }

  /** Finds the causes of a surprise, one after the other, and makes room for them. */
  #admitSurprises(fix: PlaneFix, dtS: number, now: Conditions): Findings {
    const { timeMs, hasGnss } = now;
    const kalman = this.#kalman;
    const { doppler } = this;
    const sound = doppler?.velocityOf(fix, hasGnss);
    const position = this.#aid(fix, timeMs).parts;
    const both = doppler && sound ? [...position, ...doppler.aid(sound, timeMs).parts] : position;
    // A surprise is the fix's doing, unless the fix is plainly surer than we are.
    const isBetter = 2 * largestVariance(fix.covM2) < largestVariance(kalman.positionCov());
    const jump = isBetter ? OUR_POSITION : this.errors.jump(sound ? RECEIVER.jumpM : RECEIVER.jumpWithoutVelocityM);
    const causes = (): Cause[] => [
      jump,
      ...(doppler ? this.#manoeuvres(dtS, now) : []),
      // After an outage it is our own velocity that is wild.
      ...(hasGnss ? [WILD_VELOCITY] : []),
    ];
    const found = { hasJumped: false, isVelocityWild: false };
    for (let round = 0; round < MAX_CAUSES; round++) {
      const finding = explain(kalman, found.isVelocityWild ? position : both, causes);
      if (!finding) break;
      if (finding.cause === WILD_VELOCITY) found.isVelocityWild = true;
      else admit(kalman, finding);
      found.hasJumped ||= finding.cause === jump && !isBetter;
    }
    return found;
  }

  /** What the car's own sensors measure, they seldom miss. */
  #manoeuvres(dtS: number, { hasWheels, hasGyro }: Conditions): Cause[] {
    const any = this.#vehicle.manoeuvre(dtS);
    if (!hasWheels && !hasGyro) return [any];
    const missed = { ...any, odds: SENSORS.missedOdds };
    return hasWheels && hasGyro ? [missed] : [missed, this.#vehicle.manoeuvre(dtS, hasGyro ? 'along' : 'across')];
  }

  /** We hold our position against the fixes only for as long as they had agreed with it. */
  #keepPatience(fix: PlaneFix, seenS: number, timeMs: number): void {
    const { x } = this.#kalman;
    const { nose, speedMps } = this.#vehicle;
    const sinceM = (speedMps * (timeMs - fix.timeMs)) / 1000;
    const eastM = fix.eastM + sinceM * nose[0] - x[EAST];
    const northM = fix.northM + sinceM * nose[1] - x[NORTH];
    // Our error should be no larger than the fix's, so the gap between us has at most twice its variance, and
    // less if it came all at once.
    const agrees = normalisedSquare(fix.covM2, eastM, northM) < (this.errors.hasJumped ? 1 : 2) * GATES[2];
    if (agrees) this.#agreedS = Math.min(RECEIVER.patienceS, this.#agreedS + seenS);
    this.#disagreedS = Math.max(0, this.#disagreedS + (agrees ? -seenS : seenS));
    if (agrees || this.#disagreedS < this.#agreedS) return;
    this.resets++;
    this.#resetTo(fix, timeMs);
  }
}
