// Closes the jumps that smoothing leaves. When the filter meets a surprise, such as the first fix after an outage, it
// adds process noise or resets a state at that instant. The smoother then places the whole error at that instant too,
// although it built up earlier. Each such jump is spread over the time before it, along the curve of least acceleration.
import { clamp } from '../../base/numbers.ts';
import { firstIndexWhere } from '../../base/search.ts';
import { length, speedOf, speedVariance, varianceAlong } from '../../positioning/kinematics.ts';
import { apartS, stateIn, type TrackPoint } from './point.ts';

/** Smaller jumps are left alone. */
const MIN_JUMP_M = 0.1;
/** A velocity that changes faster than this, which is beyond any car's brakes, has jumped. */
const MAX_ACCELERATION_MPS2 = 10;
/** A jump of the velocity is taken to have built up at this rate, if the outage was long enough for that. */
const USUAL_ACCELERATION_MPS2 = 0.5;
/** A jump built up at least since the fix before, and most receivers give one each second. */
const MIN_SPREAD_S = 1;
/** With a fix, the filter follows a lasting change within about this time, so no jump built up for longer. */
const MAX_SPREAD_WITH_FIX_S = 10;
/** A jump of the position is taken to have built up at this speed, if the outage was long enough for that. */
const USUAL_CLOSING_MPS = 1;
/** A jump that would take more than this speed to close stays, as when the car was towed or a fix was far off. */
const MAX_CLOSING_MPS = 40;
/** Below this speed, known this well, the car stands and its error does not grow. */
const STANDING_MPS = 0.05;
/** But if its ellipse grows faster than this, the filter allows that it may have set off unseen. */
const STANDING_GROWTH_MPS = 0.1;
/** Time spent standing counts this much, so that a jump is still closed if the car stood throughout. */
const STANDING_WEIGHT = 0.01;

/** `points` are an unbroken run, in order of time. They are changed in place. */
export function closeJumps(points: readonly TrackPoint[]): void {
  const clockS = drivingClock(points);
  const excessesMps = points.slice(1).map((point, at) => excessMps(points[at], point));
  const driftsMps = excessesMps.map((_, at) => steadyPart(excessesMps, at));
  const jumpsMps = points.slice(1).map((point, at) => velocityJumpMps(points[at], point));
  // Process noise also moves the position steadily. That is no jump, but motion that the filter's velocity missed.
  for (const [at, driftMps] of driftsMps.entries()) {
    const point = points[at];
    if (!point.hasFix || point.filtered.body?.yawRad === null) move(point, driftMps, 0, 1, 0);
  }
  let lastFix = 0;
  for (let end = 1; end < points.length; end++) {
    const [before, after] = [points[end - 1], points[end]];
    if (before.hasFix) lastFix = end - 1;
    // The drift ends abruptly where the fix returns, so there it is part of the velocity's jump.
    const jumpMps = after.hasFix && !before.hasFix ? velocityJumpMps(before, after) : jumpsMps[end - 1];
    const jumpM = excessesMps[end - 1].map(
      (excess, axis) => (excess - driftsMps[end - 1][axis]) * apartS(before, after),
    );
    const sizeM = length(jumpM[0], jumpM[1]);
    if (sizeM < MIN_JUMP_M && !jumpMps) continue;

    const pointBefore = (spanS: number): number =>
      Math.max(0, firstIndexWhere(end, (index) => clockS[index] > clockS[end] - spanS) - 1);
    const earliest = Math.min(lastFix, pointBefore(before.hasFix ? MAX_SPREAD_WITH_FIX_S : MIN_SPREAD_S));
    if (sizeM > MAX_CLOSING_MPS * Math.max(MIN_SPREAD_S, clockS[end] - clockS[earliest])) continue;
    const first = Math.max(earliest, pointBefore(MIN_SPREAD_S + sizeM / USUAL_CLOSING_MPS));
    if (sizeM >= MIN_JUMP_M) spreadPosition(points, clockS, first, end, jumpM);
    if (jumpMps) spreadVelocity(points, Math.min(lastFix, pointBefore(MIN_SPREAD_S)), end, jumpMps);
  }
}

/** The change of velocity between two points, if no car could make it. Otherwise null. */
function velocityJumpMps(before: TrackPoint, after: TrackPoint): number[] | null {
  const from = stateIn(after.plane, before);
  const changeMps = [after.state[2] - from[2], after.state[3] - from[3]];
  return length(changeMps[0], changeMps[1]) > MAX_ACCELERATION_MPS2 * apartS(before, after) ? changeMps : null;
}

/** How fast the position moves between two points, beyond what the velocity explains. */
function excessMps(before: TrackPoint, after: TrackPoint): number[] {
  const [from, to] = [stateIn(after.plane, before), after.state];
  const endState = velocityJumpMps(before, after) ? from : to;
  return [0, 1].map(
    (axis) => (to[axis] - from[axis]) / apartS(before, after) - (from[axis + 2] + endState[axis + 2]) / 2,
  );
}

/** The median of an excess and its two neighbours, which a single jump does not move. */
function steadyPart(excessesMps: readonly (readonly number[])[], at: number): number[] {
  return excessesMps[at].map((excess, axis) => {
    const [before, after] = [excessesMps[at - 1]?.[axis] ?? 0, excessesMps[at + 1]?.[axis] ?? 0];
    return clamp(excess, Math.min(before, after), Math.max(before, after));
  });
}

/** The root mean square of the position's error. */
function spreadM(cov: readonly number[]): number {
  return Math.sqrt(cov[0] + cov[5]);
}

/** The time driven up to each point. */
function drivingClock(points: readonly TrackPoint[]): number[] {
  const clockS = [0];
  for (let at = 1; at < points.length; at++) {
    const { filtered } = points[at];
    const dtS = apartS(points[at - 1], points[at]);
    const stands =
      speedOf(filtered) < STANDING_MPS &&
      speedVariance(filtered) < STANDING_MPS ** 2 &&
      spreadM(filtered.cov) - spreadM(points[at - 1].filtered.cov) < STANDING_GROWTH_MPS * dtS;
    clockS.push(clockS[at - 1] + (stands ? STANDING_WEIGHT : 1) * dtS);
  }
  return clockS;
}

/**
 * Moves the points between `first` and `end` by a share w of the jump d that grows from 0 to 1. It grows little where the
 * position is well known in the jump's direction. Nothing says when the error really arose, so the covariance gains
 * w (1 - w) d dᵀ, which is that of a jump that has happened with probability w.
 */
function spreadPosition(
  points: readonly TrackPoint[],
  clockS: readonly number[],
  first: number,
  end: number,
  jumpM: readonly number[],
): void {
  const squareM2 = jumpM[0] ** 2 + jumpM[1] ** 2;
  const weights = points.slice(first, end).map(({ cov }, step) => {
    const alongM2 = varianceAlong([cov[0], cov[1], cov[5]], jumpM[0], jumpM[1]) / squareM2;
    return (clockS[first + step + 1] - clockS[first + step]) * Math.min(alongM2, squareM2);
  });
  const total = weights.reduce((sum, weight) => sum + weight);
  for (let at = first + 1, elapsed = 0; at < end; at++) {
    const step = weights[at - first - 1] / total;
    elapsed += step;
    const share = elapsed * elapsed * (3 - 2 * elapsed);
    // With a fix, the receiver has measured the velocity.
    const sharePerS = points[at].hasFix ? 0 : (6 * elapsed * (1 - elapsed) * step) / apartS(points[at - 1], points[at]);
    move(points[at], jumpM, share, sharePerS, share * (1 - share));
  }
}

/**
 * Bends the track before `end` so that it arrives at the same place with the new velocity. The bend begins late enough to
 * stay within the track's uncertainty, which is small where ranges have measured the position.
 */
function spreadVelocity(
  points: readonly TrackPoint[],
  earliest: number,
  end: number,
  jumpMps: readonly number[],
): void {
  const sizeMps = length(jumpMps[0], jumpMps[1]);
  const allows = (first: number): boolean => {
    const spanS = apartS(points[first], points[end]);
    // The bend is widest two thirds of the way along, at 4 / 27 of the jump times the span.
    const { cov } = points[Math.floor((first + 2 * end) / 3)];
    return spanS <= sizeMps / USUAL_ACCELERATION_MPS2 && (4 / 27) * sizeMps * spanS <= spreadM(cov);
  };
  let first = earliest;
  while (first < end - 1 && !allows(first)) first++;
  const spanS = apartS(points[first], points[end]);
  for (let at = first + 1; at < end; at++) {
    const elapsed = apartS(points[first], points[at]) / spanS;
    const reachS = spanS * elapsed * elapsed * (elapsed - 1);
    move(points[at], jumpMps, reachS, elapsed * (3 * elapsed - 2), reachS * reachS);
  }
}

/** Adds multiples of `jump` to the position and the velocity, and of its square to the position's covariance. */
function move(point: TrackPoint, jump: readonly number[], position: number, velocity: number, doubt: number): void {
  for (let i = 0; i < 2; i++) {
    point.state[i] += position * jump[i];
    point.state[i + 2] += velocity * jump[i];
    for (let j = 0; j < 2; j++) point.cov[4 * i + j] += doubt * jump[i] * jump[j];
  }
}
