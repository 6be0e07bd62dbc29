// A smoother trusts the filter's models more than the filter does, since it draws conclusions from them over a longer time.
// These two steps allow for models that are wrong. Each takes an unbroken run of points, and changes them in place.
import { smooth } from '../../base/numbers.ts';
import { normalisedSquare } from '../../positioning/kinematics.ts';
import { apartS, type TrackPoint } from './point.ts';

/** With a fix, this share of the smoother's slow move is taken back. */
const DOUBTED_MOVE = 0.5;
/** What changes faster than this is the filter's noise, and not the receiver's slow error. */
const SLOW_S = 2;
/** Even under wrong models, the fix at an outage's end says something. So at most this share of the variance's fall is undone. */
const MAX_DOUBTED_FALL = 0.75;

/**
 * With a fix, the smoother estimates the receiver's slow error from how its positions and velocities disagree. In a real
 * receiver, the velocity is as often the one at fault. So half of the move is taken back, and the ellipse stays the
 * filter's. An outage inherits the errors of the fixes at its ends, and so shares in both.
 */
export function doubtAveraging(points: readonly TrackPoint[]): void {
  const fixes = points.filter(({ hasFix }, at) => hasFix || at === points.length - 1);
  const [eastM, northM] = [slowMovesM(fixes, 0), slowMovesM(fixes, 1)];
  // Just after an outage the filter has not settled, so the variance's fall is taken only from before it.
  let fallM2 = [0, 0, 0];
  let next = 0;
  for (const point of points) {
    const { state, cov, filtered } = point;
    const last = Math.max(0, next - 1);
    const share = next > 0 ? apartS(fixes[last], point) / apartS(fixes[last], fixes[next]) : 0;
    state[0] -= DOUBTED_MOVE * (eastM[last] + share * (eastM[next] - eastM[last]));
    state[1] -= DOUBTED_MOVE * (northM[last] + share * (northM[next] - northM[last]));
    if (point === fixes[next]) {
      fallM2 = [filtered.cov[0] - cov[0], filtered.cov[1] - cov[1], filtered.cov[5] - cov[5]];
      next++;
    }
    cov[0] += fallM2[0];
    cov[4] = cov[1] += fallM2[1];
    cov[5] += fallM2[2];
  }
}

/** How far the smoother moved each point on one axis, averaged backwards and then forwards, which leaves no lag. */
function slowMovesM(points: readonly TrackPoint[], axis: number): number[] {
  const movesM = points.map(({ state, filtered }) => state[axis] - filtered.state[axis]);
  for (let at = points.length - 2; at >= 0; at--) {
    movesM[at] = smooth(movesM[at + 1], movesM[at], apartS(points[at], points[at + 1]), SLOW_S);
  }
  for (let at = 1; at < points.length; at++) {
    movesM[at] = smooth(movesM[at - 1], movesM[at], apartS(points[at - 1], points[at]), SLOW_S);
  }
  return movesM;
}

/**
 * If the smoother moves a point in an outage further than the filter's covariance explains, the models understated that
 * outage's errors. Its covariances are multiplied by the a posteriori variance factor.
 */
export function doubtOutages(points: readonly TrackPoint[]): void {
  for (let start = 0, end = 0; start < points.length; start = ++end) {
    let factor = 1;
    for (; end < points.length && !points[end].hasFix; end++) {
      const { state, filtered } = points[end];
      const [eastM, northM] = [state[0] - filtered.state[0], state[1] - filtered.state[1]];
      // The normalised square has two degrees of freedom.
      factor = Math.max(
        factor,
        normalisedSquare([filtered.cov[0], filtered.cov[1], filtered.cov[5]], eastM, northM) / 2,
      );
    }
    for (let at = start; at < end; at++) {
      const { cov, filtered } = points[at];
      const scale = Math.min(
        factor,
        1 + MAX_DOUBTED_FALL * ((filtered.cov[0] + filtered.cov[5]) / (cov[0] + cov[5]) - 1),
      );
      if (scale > 1) for (const cell of [0, 1, 4, 5]) cov[cell] *= scale;
    }
  }
}
