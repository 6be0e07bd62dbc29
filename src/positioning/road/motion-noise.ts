// How freely the vehicle may change its motion: noise that follows the driving.
import { clamp } from '../clamp.ts';
import type { Kalman } from '../kalman.ts';
import { EAST_VELOCITY, length, NORTH_VELOCITY } from '../kinematics.ts';
import { drift, ramp } from './drift.ts';
import { ACCELERATION, SWAY, TURN_RATE } from './states.ts';
import { ACCELERATION_TIME_S, type DrivingStyle, type SpeedHints } from './style.ts';

/** Between these speeds the floors go from a town's, with its junctions, to a motorway's. */
const TOWN_MPS = 14;
export const MOTORWAY_MPS = 22;
const MIN_ACCELERATION_MPS2 = { town: 0.7, motorway: 0.12 };
const MIN_LATERAL_MPS2 = { town: 0.8, motorway: 0.15 };
/** A bend goes on for about this angle, so sharp ones are short; and for no less or more than these times. */
const BEND_RAD = 0.25;
const MIN_BEND_S = 2;
const MAX_BEND_S = 25;
/** What was learnt of the road and the driving goes stale over a long outage, and the noise rises by this factor. */
const STALE_FACTOR = 3;
const STALE_FROM_S = 5;
const STALE_BY_S = 45;
/** A lane change of 3.5 m every 50 s spreads us across the road this fast. */
const LANE_NOISE_M2_PER_S = 0.25;
const SWAY_TIME_S = 1.5;
/** A manoeuvre under way is likely to change: this share of its square joins the noise. */
const EXCITATION = 0.5;
/** From this weight of traffic on, only what it leaves unexplained is noise. */
const AMPLE_TRAFFIC = 0.8;
/** Below this speed the velocity does not show which way the vehicle points. */
export const CRAWL_MPS = 1;
/** The tightest turn of a car. */
export const MIN_RADIUS_M = 4;

/** What the radio tells of one span of the drive. */
export interface Guidance {
  readonly hintsMps: SpeedHints;
  /** From 0 to 1: how far there is traffic to go by. */
  readonly trafficWeight: number;
  /** Null unless we follow trails; then how fast our doubt about them spreads us across the road. */
  readonly trailNoiseM2PerS: number | null;
  /** We have lately been found to stop or turn off, and may be driving as in a town. */
  readonly departing: boolean;
}

/** `outageS` is zero while there is GNSS. Returns the white acceleration noise, in m²/s³, that comes nearest. */
export function addMotionNoise(
  kalman: Kalman,
  style: DrivingStyle,
  guidance: Guidance,
  dtS: number,
  outageS: number,
): number {
  const { x } = kalman;
  const speedMps = length(x[EAST_VELOCITY], x[NORTH_VELOCITY]);
  const floor = ({ town, motorway }: { town: number; motorway: number }): number =>
    ramp(guidance.departing ? 0 : speedMps, TOWN_MPS, MOTORWAY_MPS, town, motorway) ** 2;
  const stale = ramp(outageS, STALE_FROM_S, STALE_BY_S, 1, STALE_FACTOR);

  const alone = stale * style.accelerationVariance;
  const learnt = ramp(guidance.trafficWeight, 0, AMPLE_TRAFFIC, alone, style.residualVariance);
  const acceleration = Math.max(learnt, floor(MIN_ACCELERATION_MPS2)) + EXCITATION * x[ACCELERATION] ** 2;
  drift(kalman, ACCELERATION, dtS, ACCELERATION_TIME_S, acceleration);

  const lateral = Math.max(style.lateralVariance, floor(MIN_LATERAL_MPS2));
  const perSpeed = 1 / Math.max(speedMps, MIN_RADIUS_M) ** 2;
  const turnRate = lateral * perSpeed + EXCITATION * x[TURN_RATE] ** 2;
  const bendS = clamp(BEND_RAD / Math.sqrt(turnRate), MIN_BEND_S, MAX_BEND_S);
  // Unseen, a straight may end in a bend like those of the last minutes. Seen, that would only make the rate noisy.
  const unseen = outageS > 0 ? stale * Math.max(lateral, style.windingVariance) * perSpeed : 0;
  drift(kalman, TURN_RATE, dtS, bendS, Math.max(turnRate, unseen));

  const spreadM2PerS = LANE_NOISE_M2_PER_S * ramp(speedMps, 0, TOWN_MPS, 0, 1) + (guidance.trailNoiseM2PerS ?? 0);
  drift(kalman, SWAY, dtS, SWAY_TIME_S, spreadM2PerS / (2 * SWAY_TIME_S) + EXCITATION * x[SWAY] ** 2);

  // A vehicle that stands may leave in any direction.
  const anyWayM2PerS2 = ramp(speedMps, 0, 2 * CRAWL_MPS, acceleration * dtS, 0);
  kalman.addCov(EAST_VELOCITY, EAST_VELOCITY, anyWayM2PerS2);
  kalman.addCov(NORTH_VELOCITY, NORTH_VELOCITY, anyWayM2PerS2);
  return Math.max(acceleration, lateral) * ACCELERATION_TIME_S;
}
