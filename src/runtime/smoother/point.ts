// One point of the smoothed track: how it is made from the filter's estimate, and how it becomes an estimate again.
import { type LocalPlane, wrapRad } from '../../base/geo.ts';
import type { Correction } from '../../positioning/filter/journal.ts';
import { SPEED, YAW } from '../../positioning/filter/states.ts';
import { EAST_VELOCITY, length, NORTH_VELOCITY, speedOf } from '../../positioning/kinematics.ts';
import type { Body, Estimate } from '../../positioning/profile.ts';
import { Shift } from '../../positioning/shift.ts';

/** Above this speed, the direction of travel says where the car points. Below it, the smoothed yaw does. */
const MIN_COURSE_MPS = 1;
/** Points that are this much further apart than their velocities explain lie on either side of a reset. */
const MAX_BRIDGED_M = 40;

export interface TrackPoint {
  /** The filter's estimate, for the filter's own time. */
  readonly filtered: Estimate;
  readonly plane: LocalPlane;
  readonly hasFix: boolean;
  /** The smoothed position and velocity, and their covariance, as in `Kinematics`. */
  readonly state: number[];
  readonly cov: number[];
  /** What the smoother adds to the filter's yaw, and what is left of its variance. */
  readonly turnRad: number;
  readonly yawVarianceRad2: number;
}

/**
 * The correction is taken from the covariance that the filter reported, not from its own. What alternative hypotheses
 * had added to the ellipse therefore stays in it.
 */
export function correctedPoint(
  { filtered, plane, hasFix }: Pick<TrackPoint, 'filtered' | 'plane' | 'hasFix'>,
  { offset, reduction }: Correction,
): TrackPoint {
  const slopes = velocitySlopes(filtered.body);
  const change = toKinematics(offset, slopes);
  const state = filtered.state.map((value, i) => value + change[i]);
  const halves = [0, 4, 8, 12].map((at) => toKinematics(reduction.slice(at, at + 4), slopes));
  const cov = filtered.cov.slice();
  for (let i = 0; i < 4; i++) {
    const row = toKinematics([halves[0][i], halves[1][i], halves[2][i], halves[3][i]], slopes);
    for (let j = 0; j < 4; j++) cov[4 * i + j] -= row[j];
  }
  const yawRad2 = filtered.body?.yawVarianceRad2 ?? 0;
  // Rounding may leave no valid covariance where a huge variance has shrunk to a tiny one. The filter's is then kept.
  const isValid = cov[0] > 0 && cov[0] * cov[5] > cov[1] * cov[4] && cov[10] > 0 && cov[15] > 0;
  const isNumber = Number.isFinite(state[0] + state[1] + state[2] + state[3]);
  return {
    filtered,
    plane,
    hasFix,
    state: isNumber ? state : filtered.state.slice(),
    cov: isValid ? cov : filtered.cov.slice(),
    turnRad: isNumber ? offset[YAW] : 0,
    yawVarianceRad2: isValid ? Math.max(0, yawRad2 - reduction[5 * YAW]) : yawRad2,
  };
}

/** The slopes of the east and then the north velocity against the filter's third and fourth states. */
function velocitySlopes(body: Body | null): number[] {
  if (!body) return [1, 0, 0, 1];
  if (body.yawRad === null) return [0, 0, 0, 0];
  const [east, north] = [Math.cos(body.yawRad), Math.sin(body.yawRad)];
  return [-body.speedMps * north, east, body.speedMps * east, north];
}

function toKinematics(x: readonly number[], slopes: readonly number[]): number[] {
  return [x[0], x[1], slopes[0] * x[YAW] + slopes[1] * x[SPEED], slopes[2] * x[YAW] + slopes[3] * x[SPEED]];
}

export function apartS(before: TrackPoint, after: TrackPoint): number {
  return (after.filtered.timeMs - before.filtered.timeMs) / 1000;
}

/** The point's position and velocity in another plane. */
export function stateIn(plane: LocalPlane, point: TrackPoint): readonly number[] {
  const { state } = point;
  if (point.plane === plane) return state;
  const { latDeg, lonDeg } = point.plane.toGeo(state[0], state[1]);
  const { eastM, northM } = plane.toPlane(latDeg, lonDeg);
  const turn = new Shift(plane.convergenceRad(latDeg, lonDeg) - point.plane.convergenceRad(latDeg, lonDeg));
  return [eastM, northM, ...turn.vector(state[EAST_VELOCITY], state[NORTH_VELOCITY])];
}

/**
 * The estimate at a time between two points, in the plane of the later. It is exact for a constant acceleration. Null if
 * the track jumps between them, since the car was never halfway.
 */
export function estimateBetween(from: TrackPoint, to: TrackPoint, timeMs: number): Estimate | null {
  const sinceS = (timeMs - from.filtered.timeMs) / 1000;
  const untilS = (to.filtered.timeMs - timeMs) / 1000;
  const share = sinceS / (sinceS + untilS);
  const mix = (a: number, b: number): number => a + share * (b - a);
  const [a, b] = [stateIn(to.plane, from), to.state];
  const jumpM = (axis: number): number => b[axis] - a[axis] - ((a[axis + 2] + b[axis + 2]) * (sinceS + untilS)) / 2;
  if (length(jumpM(0), jumpM(1)) > MAX_BRIDGED_M) return null;
  const state = a.map((value, i) =>
    i < 2 ? mix(value + (a[i + 2] * sinceS) / 2, b[i] - (b[i + 2] * untilS) / 2) : mix(value, b[i]),
  );
  const cov = from.cov.map((value, at) => mix(value, to.cov[at]));
  const nearest = share < 0.5 ? from : to;
  const { motion, errorTimeS } = nearest.filtered;
  return { timeMs, state, cov, motion, errorTimeS, body: bodyOf(nearest, state) };
}

/** The body that goes with the smoothed velocity. Its acceleration and yaw rate stay the filter's. */
function bodyOf({ filtered, turnRad, yawVarianceRad2 }: TrackPoint, state: readonly number[]): Body | null {
  const { body } = filtered;
  if (!body) return null;
  const [eastMps, northMps] = [state[EAST_VELOCITY], state[NORTH_VELOCITY]];
  const speedMps = length(eastMps, northMps);
  const direction = body.reversing ? -1 : 1;
  if (speedMps < MIN_COURSE_MPS) {
    if (body.yawRad === null) return body;
    const yawRad = body.yawRad + turnRad;
    const forwardMps = eastMps * Math.cos(yawRad) + northMps * Math.sin(yawRad);
    return { ...body, yawRad, yawVarianceRad2, speedMps: direction * Math.max(0, direction * forwardMps) };
  }
  const courseRad = Math.atan2(northMps, eastMps);
  if (body.yawRad === null || speedOf(filtered) < MIN_COURSE_MPS) {
    return { ...body, yawRad: courseRad + (body.reversing ? Math.PI : 0), speedMps: direction * speedMps };
  }
  // An antenna ahead of the rear axle swings out in a turn, so the yaw keeps its angle to the course.
  const changeRad = wrapRad(courseRad - Math.atan2(filtered.state[NORTH_VELOCITY], filtered.state[EAST_VELOCITY]));
  const gainMps = speedMps - speedOf(filtered);
  return { ...body, yawRad: body.yawRad + changeRad, yawVarianceRad2, speedMps: body.speedMps + direction * gainMps };
}
