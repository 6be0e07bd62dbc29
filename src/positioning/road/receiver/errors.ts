// Splits the error that a receiver states into its parts, and keeps their states in step with it.
import type { Cause } from '../../filter/causes.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { drift, driftPair } from '../../filter/markov.ts';
import { Row } from '../../filter/row.ts';
import { DRIFT, EAST, MULTIPATH, NORTH, SHARED_ERROR } from '../../filter/states.ts';
import type { PlaneFix } from '../../inputs.ts';
import { largestVariance } from '../../kinematics.ts';
import type { PositioningSettings } from '../../settings.ts';
import type { FixErrors } from '../aids/gnss-position.ts';
import { RECEIVER } from '../tuning.ts';

export class ReceiverErrors {
  readonly #kalman: Kalman;
  readonly #settings: PositioningSettings['road'];
  #usualM2 = 0;
  #driftM2 = 0;
  /** Multipath: what the receiver admits, what its jumps have shown, and the larger of the two. */
  #admittedM2 = 0;
  #jumpM2 = 0;
  #multipathM2 = 0;
  #multipathAgeS = 0;

  constructor(kalman: Kalman, settings: PositioningSettings['road']) {
    this.#kalman = kalman;
    this.#settings = settings;
    for (const axis of [EAST, NORTH]) kalman.reset(SHARED_ERROR + axis, 0, 1);
  }

  /** How fast admitted multipath moves the fix, on each axis. */
  get multipathM2PerS(): number {
    return (2 * this.#admittedM2) / RECEIVER.multipathTimeS;
  }

  /** East and north: the slow error that we have averaged out of the fixes. */
  get averagedM(): readonly [number, number] {
    const { x } = this.#kalman;
    const sharedM = this.#sharedM();
    return [x[DRIFT] + sharedM * x[SHARED_ERROR], x[DRIFT + 1] + sharedM * x[SHARED_ERROR + 1]];
  }

  /** Whether the fix stands aside by a jump that the receiver does not admit. */
  get hasJumped(): boolean {
    return this.#jumpM2 > this.#admittedM2;
  }

  /** Whether the fix is no worse than this receiver's usually are. */
  get isClean(): boolean {
    return this.#multipathM2 < this.#usualM2;
  }

  /** `jitterM2` is the white noise that the fixes have shown. */
  of({ covM2 }: PlaneFix, jitterM2: number): FixErrors {
    const share = Math.max(this.#settings.gnssWhiteShare, Math.min(1, jitterM2 / largestVariance(covM2)));
    return { sharedM: this.#sharedM(), whiteM2: [share * covM2[0], share * covM2[1], share * covM2[2]] };
  }

  jump(sizeM: number): Cause {
    return { odds: RECEIVER.jumpOdds, signatures: [Row.of(MULTIPATH, sizeM), Row.of(MULTIPATH + 1, sizeM)] };
  }

  /** The shared error drifts whether or not we have a fix, because the senders show it too. */
  advance(dtS: number): void {
    const timeS = RECEIVER.sharedTimeFactor * this.#settings.gnssDriftTimeS;
    for (const axis of [EAST, NORTH]) drift(this.#kalman, SHARED_ERROR + axis, dtS, timeS, 1);
  }

  /** The errors of earlier fixes no longer count. */
  restart(fix: PlaneFix): void {
    this.#usualM2 = largestVariance(fix.covM2);
    this.#driftM2 = this.#ownDriftM2();
    this.#admittedM2 = this.#jumpM2 = this.#multipathM2 = this.#multipathAgeS = 0;
    for (const axis of [EAST, NORTH]) {
      this.#kalman.reset(DRIFT + axis, 0, this.#driftM2);
      this.#kalman.reset(MULTIPATH + axis, 0, 0);
    }
  }

  /** Carries the errors from the last fix to this one, `dtS` later, of which `seenS` were not an outage. */
  follow(fix: PlaneFix, dtS: number, seenS: number): void {
    const kalman = this.#kalman;
    const { gnssDriftTimeS, gnssWhiteShare } = this.#settings;
    const statedM2 = largestVariance(fix.covM2);
    this.#usualM2 = Math.min(statedM2, this.#usualM2 * (statedM2 / this.#usualM2) ** (seenS / RECEIVER.usualRiseS));
    const driftM2 = this.#ownDriftM2();
    driftPair(kalman, DRIFT, dtS, gnssDriftTimeS, this.#driftM2, driftM2);
    this.#driftM2 = driftM2;

    this.#admittedM2 = (statedM2 - this.#usualM2) * (1 - gnssWhiteShare);
    this.#multipathAgeS = this.#admittedM2 > this.#usualM2 / 10 ? this.#multipathAgeS + seenS : 0;
    // While a jump stands, its end must stay as believable as its start.
    const fadedM2 = this.#jumpM2 * Math.exp(-dtS / RECEIVER.multipathTimeS);
    this.#jumpM2 = Math.max(fadedM2, Math.min(this.#jumpM2, this.#standingM2()));
    const multipathM2 = Math.max(this.#admittedM2, this.#jumpM2);
    const lastsS = Math.max(RECEIVER.multipathTimeS, RECEIVER.multipathAgeShare * this.#multipathAgeS);
    driftPair(kalman, MULTIPATH, dtS, Math.min(gnssDriftTimeS, lastsS), this.#multipathM2, multipathM2);
    this.#multipathM2 = multipathM2;
  }

  /** Call once a jump has been fused. It makes others likely. */
  noteJump(): void {
    this.#jumpM2 = Math.max(this.#jumpM2, this.#standingM2());
    this.#multipathM2 = Math.max(this.#multipathM2, this.#jumpM2);
  }

  #standingM2(): number {
    return (this.#kalman.x[MULTIPATH] ** 2 + this.#kalman.x[MULTIPATH + 1] ** 2) / 2;
  }

  #sharedM(): number {
    return Math.min(this.#settings.gnssSharedM, Math.sqrt(RECEIVER.maxSharedShare * this.#usualM2));
  }

  #ownDriftM2(): number {
    return Math.max(0, this.#usualM2 * (1 - this.#settings.gnssWhiteShare) - this.#sharedM() ** 2);
  }
}
