// Keeps the smoothed ellipse honest about the receiver's slow error. With a fix, the smoother gains only by averaging that
// error over a longer time. The gain is real only if the error fades as fast as the filter assumes, and often it does not.
import { normalisedSquare } from '../../positioning/kinematics.ts';
import type { Covariance2 } from '../../wire/gnss/epoch.ts';
import type { TrackPoint } from './point.ts';

/**
 * Widens the ellipse of each point with a fix towards the filter's position. An outage inherits the errors of the fixes
 * at its ends, so it gets a blend of what those two gained. `points` are an unbroken run, and are changed in place.
 */
export function doubtAveraging(points: readonly TrackPoint[]): void {
  let lastFix = -1;
  let before: Covariance2 = [0, 0, 0];
  for (const [end, point] of points.entries()) {
    if (!point.hasFix) continue;
    const after = doubtOf(point);
    for (let at = lastFix + 1; at <= end; at++) {
      const share = (at - lastFix) / (end - lastFix);
      const { cov } = points[at];
      cov[0] += before[0] + share * (after[0] - before[0]);
      cov[4] = cov[1] += before[1] + share * (after[1] - before[1]);
      cov[5] += before[2] + share * (after[2] - before[2]);
    }
    lastFix = end;
    before = after;
  }
}

/** d dᵀ, where d is how far the smoother moved the point. It is scaled down to fit within what the ellipse has shrunk by. */
function doubtOf({ state, cov, filtered }: TrackPoint): Covariance2 {
  const [eastM, northM] = [state[0] - filtered.state[0], state[1] - filtered.state[1]];
  const [ee, en, nn] = [filtered.cov[0] - cov[0], filtered.cov[1] - cov[1], filtered.cov[5] - cov[5]];
  if (!(ee > 0 && ee * nn - en * en > 0)) return [0, 0, 0];
  const scale = 1 / Math.max(1, normalisedSquare([ee, en, nn], eastM, northM));
  return [scale * eastM * eastM, scale * eastM * northM, scale * northM * northM];
}
