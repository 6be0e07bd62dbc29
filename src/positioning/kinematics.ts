// Predicts a position and velocity, with their covariance, to another time. This is the paper's first stage,
// resynchronisation, and the equation numbers are the paper's.

import type { PlanePoint } from '../base/geo.ts';
import type { MeanVelocity } from '../wire/cam/cam.ts';
import type { Covariance2 } from '../wire/gnss/epoch.ts';

/** The states of a `Kinematics`, and of the paper's filter, in the local plane. */
export const EAST = 0;
export const NORTH = 1;
export const EAST_VELOCITY = 2;
export const NORTH_VELOCITY = 3;

/** East and north. */
export type Vector = readonly [number, number];

export interface VehiclePose extends PlanePoint {
  readonly yawRad: number;
  readonly speedMps: number;
}

export interface Kinematics {
  readonly timeMs: number;
  /** In m and m/s. */
  readonly state: readonly number[];
  /** 4 × 4, row by row. */
  readonly cov: readonly number[];
}

/** A motion model with white acceleration. If a mean velocity is known, the velocity also relaxes towards it. */
export interface Motion {
  readonly accelerationNoiseM2PerS3: number;
  readonly meanVelocity: MeanVelocity | null;
}

/** The transition matrix F and the process noise Q for one axis. `predictState` derives the input f from them. */
export interface Transition {
  /** The change of position for each m/s of velocity. */
  readonly reachS: number;
  /** The share of the velocity's deviation from its mean that remains. */
  readonly memory: number;
  readonly positionNoiseM2: number;
  readonly crossNoiseM2PerS: number;
  readonly velocityNoiseM2PerS2: number;
}

export function transition(motion: Motion, dtS: number): Transition {
  const noise = motion.accelerationNoiseM2PerS3;
  const spanS = Math.abs(dtS);
  const tauS = motion.meanVelocity?.timeConstantS ?? Infinity;
  // Over a short span the exact Gauss-Markov terms lose their precision, so their constant-velocity limit is used.
  if (dtS < 1e-3 * tauS) {
    return {
      reachS: dtS,
      memory: 1,
      positionNoiseM2: (noise * spanS * spanS * spanS) / 3,
      crossNoiseM2PerS: (noise * spanS * dtS) / 2,
      velocityNoiseM2PerS2: noise * spanS,
    };
  }
  const memory = Math.exp(-dtS / tauS);
  const reachS = tauS * (1 - memory);
  const halfReachS = (tauS * (1 - memory * memory)) / 2;
  return {
    reachS,
    memory,
    positionNoiseM2: noise * tauS * tauS * (dtS - 2 * reachS + halfReachS),
    crossNoiseM2PerS: (noise * reachS * reachS) / 2,
    velocityNoiseM2PerS2: noise * halfReachS,
  };
}

/** Equation 1. */
export function predictState(state: ArrayLike<number>, motion: Motion, dtS: number, step: Transition): number[] {
  const meanEastMps = motion.meanVelocity?.eastMps ?? 0;
  const meanNorthMps = motion.meanVelocity?.northMps ?? 0;
  const eastMps = state[EAST_VELOCITY] - meanEastMps;
  const northMps = state[NORTH_VELOCITY] - meanNorthMps;
  return [
    state[EAST] + meanEastMps * dtS + eastMps * step.reachS,
    state[NORTH] + meanNorthMps * dtS + northMps * step.reachS,
    meanEastMps + eastMps * step.memory,
    meanNorthMps + northMps * step.memory,
  ];
}

/** Equations 1 and 2. It also predicts backwards, because clock errors can stamp a CAM later than its arrival. */
export function predict(from: Kinematics, motion: Motion, timeMs: number): Kinematics {
  if (timeMs === from.timeMs) return from;
  const dtS = (timeMs - from.timeMs) / 1000;
  const step = transition(motion, dtS);
  const { reachS, memory } = step;
  const p = from.cov;
  const cov = p.slice();
  for (let i = 0; i < 2; i++) {
    for (let j = 0; j < 2; j++) {
      const at = 4 * i + j;
      const own = i === j ? 1 : 0;
      cov[at] = p[at] + reachS * (p[at + 2] + p[at + 8] + reachS * p[at + 10]) + own * step.positionNoiseM2;
      cov[at + 2] = memory * (p[at + 2] + reachS * p[at + 10]) + own * step.crossNoiseM2PerS;
      cov[4 * j + i + 8] = cov[at + 2];
      cov[at + 10] = memory * memory * p[at + 10] + own * step.velocityNoiseM2PerS2;
    }
  }
  return { timeMs, state: predictState(from.state, motion, dtS, step), cov };
}

/** A position with its covariance. */
export interface PositionEstimate extends PlanePoint {
  readonly covM2: Covariance2;
}

/** Another position that the filter does not follow, but cannot rule out. */
export interface AlternativeHypothesis {
  readonly probability: number;
  /** Its offset from the filter's position. */
  readonly eastM: number;
  readonly northM: number;
  /** How fast that offset grows, if the hypothesis says that our speed or yaw is wrong too. */
  readonly growthMps?: Vector;
}

/** Where the vehicle was left standing. */
export interface Parking extends PositionEstimate {
  readonly yawRad: number | null;
  readonly yawVarianceRad2: number;
}

export function predictPosition(from: Kinematics, motion: Motion, timeMs: number): PositionEstimate {
  const predicted = predict(from, motion, timeMs);
  return { eastM: predicted.state[EAST], northM: predicted.state[NORTH], covM2: positionCov(predicted) };
}

export function positionCov({ cov }: Kinematics): Covariance2 {
  return [cov[0], cov[1], cov[5]];
}

/** The position's variance along the major axis of its ellipse. */
export function positionVariance(of: Kinematics): number {
  return largestVariance(positionCov(of));
}

export function velocityCov({ cov }: Kinematics): Covariance2 {
  return [cov[10], cov[11], cov[15]];
}

export function positionOf({ state }: Kinematics): PlanePoint {
  return { eastM: state[EAST], northM: state[NORTH] };
}

/** The direction of travel, anticlockwise from east. */
export function courseRadOf({ state }: Kinematics): number {
  return Math.atan2(state[NORTH_VELOCITY], state[EAST_VELOCITY]);
}

export function speedOf({ state }: Kinematics): number {
  return length(state[EAST_VELOCITY], state[NORTH_VELOCITY]);
}

export function speedVariance(of: Kinematics): number {
  const speedMps = speedOf(of);
  if (speedMps === 0) return largestVariance(velocityCov(of));
  return varianceAlong(velocityCov(of), of.state[EAST_VELOCITY] / speedMps, of.state[NORTH_VELOCITY] / speedMps);
}

/** A covariance whose position and velocity are independent. */
export function blockCov(position: Covariance2, velocity: Covariance2): number[] {
  const [ee, en, nn] = position;
  const [uu, uv, vv] = velocity;
  return [ee, en, 0, 0, en, nn, 0, 0, 0, 0, uu, uv, 0, 0, uv, vv];
}

/** The variance of `east` times the first component plus `north` times the second. */
export function varianceAlong(cov: Covariance2, east: number, north: number): number {
  return cov[0] * east * east + 2 * cov[1] * east * north + cov[2] * north * north;
}

/** The squared Mahalanobis length of a vector. */
export function normalisedSquare(cov: Covariance2, east: number, north: number): number {
  return (
    (cov[2] * east * east - 2 * cov[1] * east * north + cov[0] * north * north) / (cov[0] * cov[2] - cov[1] * cov[1])
  );
}

/** The variance along the major axis. */
export function largestVariance(cov: Covariance2): number {
  return (cov[0] + cov[2]) / 2 + Math.sqrt(((cov[0] - cov[2]) / 2) ** 2 + cov[1] ** 2);
}

/** The components of a vector along `travel`, and to the left of it. */
export function alongAndAcross([east, north]: Vector, travel: Vector): Vector {
  const size = length(...travel) || 1;
  return [(east * travel[0] + north * travel[1]) / size, (north * travel[0] - east * travel[1]) / size];
}

export function length(east: number, north: number): number {
  // Math.hypot is several times slower.
  return Math.sqrt(east * east + north * north);
}
