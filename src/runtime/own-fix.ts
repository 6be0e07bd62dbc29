// Our receiver's fixes, as the estimator takes them.
import type { PlaneFix } from '../positioning/inputs.ts';
import { blockCov, type Kinematics } from '../positioning/kinematics.ts';
import { type LocalPlane, RAD_PER_DEG } from '../positioning/plane.ts';
import { Shift } from '../positioning/shift.ts';
import type { Fix } from '../wire/nmea/epoch.ts';
import { Consistency } from './consistency.ts';

/** A speed below this needs no course to be a velocity. */
const STANDING_MPS = 0.3;
/** Over a longer gap the two velocities say little about the way between them. */
const MAX_CHECKED_GAP_MS = 2000;
const MAX_STRIKES = 2;

export function toPlaneFix(fix: Fix, timeMs: number, plane: LocalPlane): PlaneFix {
  const { eastM, northM } = plane.toPlane(fix.latDeg, fix.lonDeg);
  const turn = new Shift(plane.convergenceRad(fix.latDeg, fix.lonDeg));
  const { speedMps, headingDeg } = fix;
  let velocityMps: PlaneFix['velocityMps'] = null;
  if (speedMps !== null && headingDeg !== null) {
    velocityMps = turn.vector(
      speedMps * Math.sin(headingDeg * RAD_PER_DEG),
      speedMps * Math.cos(headingDeg * RAD_PER_DEG),
    );
  } else if (speedMps !== null && speedMps < STANDING_MPS) {
    velocityMps = [0, 0];
  }
  return {
    timeMs,
    eastM,
    northM,
    covM2: turn.cov2(fix.covM2),
    velocityMps,
    accuracyGuessed: fix.accuracySource === 'default',
  };
}

/** The filter leans on Doppler. A speed or course that the positions keep contradicting would lead it astray. */
export class DopplerCheck {
  readonly #consistency = new Consistency();
  #last: Kinematics | null = null;

  isWrong({ timeMs, eastM, northM, covM2, velocityMps }: PlaneFix): boolean {
    if (!velocityMps) return false;
    const last = this.#last;
    this.#last = { timeMs, state: [eastM, northM, velocityMps[0], velocityMps[1]], cov: blockCov(covM2, [0, 0, 0]) };
    if (last && Math.abs(timeMs - last.timeMs) <= MAX_CHECKED_GAP_MS) this.#consistency.check(last, this.#last);
    return this.#consistency.strikes > MAX_STRIKES;
  }

  shift(shift: Shift): void {
    this.#last &&= shift.kinematics(this.#last);
  }
}
