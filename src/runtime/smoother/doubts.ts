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
 * filter's. An outage inherits the errors of the fixes at its ends, and gets a blend of what is taken back there.
 */
export function doubtAveraging(points: readonly TrackPoint[]): void {
  const [eastM, northM] = [0, 1].map((axis) =>
    slowPart(
      points,
      atFixes(points, ({ state, filtered }) => filtered.state[axis] - state[axis]),
    ),
  );
  const [ee, en, nn] = [0, 1, 5].map((cell) => atFixes(points, ({ cov, filtered }) => filtered.cov[cell] - cov[cell]));
  for (let at = 0; at < points.length; at++) {
    const { state, cov } = points[at];
    state[0] += DOUBTED_MOVE * eastM[at];
    state[1] += DOUBTED_MOVE * northM[at];
    cov[0] += ee[at];
    cov[4] = cov[1] += en[at];
    cov[5] += nn[at];
  }
}

/** A value for each point: its own if it has a fix or is the last, and otherwise interpolated between those. */
function atFixes(points: readonly TrackPoint[], read: (point: TrackPoint) => number): Float64Array {
  const values = new Float64Array(points.length);
  for (let end = 0, start = -1, before = 0; end < points.length; end++) {
    if (!points[end].hasFix && end < points.length - 1) continue;
    const after = read(points[end]);
    for (let at = start + 1; at <= end; at++) values[at] = before + ((after - before) * (at - start)) / (end - start);
    start = end;
    before = after;
  }
  return values;
}

/** A moving average that runs forwards and then backwards, and so has no lag. It overwrites `values`. */
function slowPart(points: readonly TrackPoint[], values: Float64Array): Float64Array {
  for (let at = 1; at < points.length; at++) {
    values[at] = smooth(values[at - 1], values[at], apartS(points[at - 1], points[at]), SLOW_S);
  }
  for (let at = points.length - 2; at >= 0; at--) {
    values[at] = smooth(values[at + 1], values[at], apartS(points[at], points[at + 1]), SLOW_S);
  }
  return values;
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
