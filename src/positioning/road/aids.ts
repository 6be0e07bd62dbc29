// The measurement models of our own car's sources, each as an innovation with its Jacobian: the fix, the car's sensors,
// and the road as other cars' paths show it. Those of a received power are in radio/range.ts.

import { type PlanePoint, wrapRad } from '../../base/geo.ts';
import type { Covariance2 } from '../../wire/gnss/epoch.ts';
import { type Aid, observation, pair } from '../filter/fusion.ts';
import type { Consider } from '../filter/kalman.ts';
import { Row } from '../filter/row.ts';
import {
  ACCELERATION,
  DRIFT,
  EAST,
  GYRO_BIAS,
  LANE_ANGLE,
  LANE_OFFSET,
  MULTIPATH,
  NORTH,
  SHARED_ERROR,
  SPEED,
  SPEED_DELAY,
  SPEED_OFFSET,
  SPEED_SCALE,
  TURN_RATE,
  VELOCITY_BIAS,
  YAW,
} from '../filter/states.ts';
import type { PlaneFix } from '../inputs.ts';
import { length } from '../kinematics.ts';
import type { Direction, VehicleModel } from './motion/vehicle.ts';
import type { RoadGeometry } from './traffic/paths.ts';
import type { Follower } from './traffic/traffic.ts';
import { DRIVING, PATHS, RECEIVER, SENSORS, VEHICLE } from './tuning.ts';

type States = ArrayLike<number>;

export interface FixErrors {
  /** The size of the shared error in this receiver. */
  readonly sharedM: number;
  readonly whiteM2: Covariance2;
}

export interface GnssVelocity {
  readonly timeMs: number;
  readonly eastMps: number;
  readonly northMps: number;
  /** The variance of its white noise, on each axis. */
  readonly variance: number;
  /** Given if the speed may be too late to be fused. It is the error, across the road, that the course may then have. */
  readonly lateCourseMps?: number;
}

/** A fix is the truth plus the shared error, drift, multipath and white noise. The filter is `ageS` past it. */
export function gnssPosition(x: States, fix: PlaneFix, ageS: number, { sharedM, whiteM2 }: FixErrors): Aid {
  const forward = [Math.cos(x[YAW]), Math.sin(x[YAW])];
  const left = [-forward[1], forward[0]];
  const [east, north] = [EAST, NORTH].map((axis) =>
    Row.of(axis)
      .add(SPEED, -ageS * forward[axis])
      .add(YAW, -ageS * x[SPEED] * left[axis])
      .add(SHARED_ERROR + axis, sharedM)
      .add(DRIFT + axis)
      .add(MULTIPATH + axis),
  );
  const errorM = (axis: number): number => sharedM * x[SHARED_ERROR + axis] + x[DRIFT + axis] + x[MULTIPATH + axis];
  const expectedM = (axis: number): number => x[axis] - ageS * x[SPEED] * forward[axis] + errorM(axis);
  const parts = pair(east, north, fix.eastM - expectedM(EAST), fix.northM - expectedM(NORTH), whiteM2);
  return { kind: 'gnss-position', timeMs: fix.timeMs, parts };
}

export function groundSpeedMps({ eastMps, northMps }: GnssVelocity): number {
  return length(eastMps, northMps);
}

/** Whether the speed stands far enough above the noise for its direction to mean anything. */
export function hasCourse({ eastMps, northMps, variance }: GnssVelocity): boolean {
  return eastMps ** 2 + northMps ** 2 > RECEIVER.courseSigmas ** 2 * variance;
}

/** The polar form stays valid however far the yaw is off. `direction` says whether the car goes forwards. */
export function gnssVelocity(
  x: States,
  { hasYaw, antenna, followingMps2 }: Pick<VehicleModel, 'hasYaw' | 'antenna' | 'followingMps2'>,
  velocity: GnssVelocity,
  ageS: number,
  direction: Direction,
): Aid {
  const { timeMs, eastMps, northMps, variance, lateCourseMps } = velocity;
  const speed = Row.of(SPEED).add(ACCELERATION, -ageS).add(TURN_RATE, -antenna.leftM).add(VELOCITY_BIAS);
  const expectedMps =
    x[SPEED] - ageS * (x[ACCELERATION] + followingMps2) - x[TURN_RATE] * antenna.leftM + x[VELOCITY_BIAS];
  const speedMps = direction * groundSpeedMps(velocity);
  if (!(hasYaw && hasCourse(velocity))) {
    const alongMps = eastMps * Math.cos(x[YAW]) + northMps * Math.sin(x[YAW]);
    const part = hasYaw
      ? observation(speed, alongMps - expectedMps, variance)
      : observation(speed, -expectedMps, variance + speedMps ** 2);
    return { kind: 'gnss-velocity', timeMs, parts: [part] };
  }
  // The angle between the course and the yaw, expressed as a velocity to the left.
  const slipMps = speedMps * wrapRad(Math.atan2(direction * northMps, direction * eastMps) - x[YAW]);
  const leverM = antenna.aheadOfAxleM - ageS * speedMps;
  const course = Row.of(YAW, speedMps)
    .add(TURN_RATE, leverM)
    .add(VELOCITY_BIAS + 1);
  const leftMps = slipMps - leverM * x[TURN_RATE] - x[VELOCITY_BIAS + 1];
  const parts = [observation(course, leftMps, variance + (lateCourseMps ?? 0) ** 2)];
  if (lateCourseMps === undefined) parts.unshift(observation(speed, speedMps - expectedMps, variance));
  return { kind: 'gnss-velocity', timeMs, parts };
}

/** A standing car does not accelerate. Its speed and turn rate are left alone, because it may be crawling. */
export function standstill(x: States, timeMs: number): Aid {
  const parts = [observation(Row.of(ACCELERATION), -x[ACCELERATION], (VEHICLE.jerkMps2 / 3) ** 2)];
  return { kind: 'standstill', timeMs, parts };
}

interface WheelSpeed {
  readonly timeMs: number;
  /** It is negative in reverse. */
  readonly speedMps: number;
  /** The slope of the latest readings. The filter's acceleration follows them too late to compensate a delay. */
  readonly slopeMps2: number;
}

/** What the errors of its calibration add to a reading, if the true speed is `trueMps`. */
export function speedSensorError({ speedMps, slopeMps2 }: WheelSpeed, trueMps: number): Row {
  return Row.of(SPEED_SCALE, trueMps).add(SPEED_OFFSET, Math.sign(speedMps)).add(SPEED_DELAY, -slopeMps2);
}

/** `ageS` is how far the filter is already past the reading. */
export function vehicleSpeed(x: States, speed: WheelSpeed, ageS: number): Aid {
  const { timeMs, speedMps, slopeMps2 } = speed;
  const scale = 1 + x[SPEED_SCALE];
  const thenMps = x[SPEED] - ageS * x[ACCELERATION];
  const row = speedSensorError(speed, thenMps).add(SPEED, scale);
  row.add(ACCELERATION, -scale * ageS);
  const innovationMps = speedMps + x[SPEED_DELAY] * slopeMps2 - scale * thenMps - Math.sign(speedMps) * x[SPEED_OFFSET];
  const noise = SENSORS.speedNoiseMps ** 2 + (VEHICLE.jerkMps2 * x[SPEED_DELAY]) ** 2;
  return { kind: 'vehicle-speed', timeMs, parts: [observation(row, innovationMps, noise)] };
}

/** The zero angular rate update: all that the gyro of a standing car reads, on average over `dtS`, is its bias. */
export function zeroYawRate(x: States, timeMs: number, meanRadPerS: number, dtS: number): Aid {
  const parts = [observation(Row.of(GYRO_BIAS), meanRadPerS - x[GYRO_BIAS], SENSORS.yawNoiseRad2PerS / dtS)];
  return { kind: 'vehicle-yaw-rate', timeMs, parts };
}

/** The nearest point of another car's path. */
interface PathLine extends PlanePoint {
  /** The state that holds this path's lane and its own GNSS error. */
  readonly state: number;
  /** The unit vector to the left of the road. */
  readonly left: readonly [number, number];
  readonly sharedM: number;
  /** The variance that a bend adds, because we do not know just where along it we are. */
  readonly bendM2: number;
}

/** The road's direction is our yaw less our lane angle. In a bend, `alongM2` of position error makes it uncertain. */
export function roadDirection(x: States, timeMs: number, road: RoadGeometry, dtS: number, alongM2: number): Aid {
  const bendRad2S = 2 * PATHS.divergenceS * road.curvaturePerM ** 2 * alongM2;
  const noiseRad2 = (road.noiseM2PerS / x[SPEED] ** 2 + bendRad2S) / dtS;
  const innovationRad = wrapRad(road.headingRad - x[YAW] + x[LANE_ANGLE]);
  const parts = [observation(Row.of(YAW).add(LANE_ANGLE, -1), innovationRad, noiseRad2)];
  return { kind: 'road-direction', timeMs, parts };
}

/** The car behind us now heads the way that we did `lagS` ago. The longer that is, the less it says of the present. */
export function followerDirection(x: States, timeMs: number, { headingRad, lagS }: Follower, dtS: number): Aid {
  const noiseRad2 = (PATHS.noiseM2PerS * (1 + (lagS / DRIVING.laneChangeS) ** 2)) / x[SPEED] ** 2 / dtS;
  const innovationRad = wrapRad(headingRad - x[YAW] + x[LANE_ANGLE] + lagS * x[TURN_RATE]);
  const parts = [observation(Row.of(YAW).add(LANE_ANGLE, -1).add(TURN_RATE, -lagS), innovationRad, noiseRad2)];
  return { kind: 'road-direction', timeMs, parts };
}

/** We are as far left of a path as our lane is of its lane, apart from the path's GNSS error. */
export function roadLine(x: States, timeMs: number, line: PathLine, consider: Consider | null): Aid {
  const { state, left, sharedM } = line;
  const row = Row.of(state).add(LANE_OFFSET, -1);
  let gapM = x[state] - x[LANE_OFFSET] - left[0] * line.eastM - left[1] * line.northM;
  for (const axis of [EAST, NORTH]) {
    row.add(axis, left[axis]).add(SHARED_ERROR + axis, sharedM * left[axis]);
    gapM += left[axis] * (x[axis] + sharedM * x[SHARED_ERROR + axis]);
  }
  return { kind: 'road-line', timeMs, parts: [observation(row, -gapM, PATHS.lineM ** 2 + line.bendM2, consider)] };
}
