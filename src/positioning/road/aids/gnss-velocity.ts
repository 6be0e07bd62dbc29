// A receiver's velocity: the antenna's speed and course of a moment ago, plus a slow error and white noise.
import { type Aid, observation } from '../../filter/fusion.ts';
import type { Consider } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, SPEED, TURN_RATE, VELOCITY_BIAS, VELOCITY_LAG, YAW } from '../../filter/states.ts';
import { length } from '../../kinematics.ts';
import { wrapRad } from '../../plane.ts';
import type { Direction, Vehicle } from '../motion/vehicle.ts';

/** Below this many sigmas, a velocity's direction is noise. */
const COURSE_SIGMAS = 3;
/** Only the positions can show a lag. The velocity would take its own noise for one. */
const CONSIDER: Consider = { states: [VELOCITY_LAG], share: 0 };

export interface Velocity {
  readonly timeMs: number;
  readonly eastMps: number;
  readonly northMps: number;
  /** Of its white noise, on each axis. */
  readonly variance: number;
}

export function hasCourse({ eastMps, northMps, variance }: Velocity): boolean {
  return eastMps ** 2 + northMps ** 2 > COURSE_SIGMAS ** 2 * variance;
}

/** In polar form, which stays true however far the yaw is off. `direction` says which end of the car leads. */
export function gnssVelocity(
  x: ArrayLike<number>,
  { aligned, antenna, guidedMps2 }: Pick<Vehicle, 'aligned' | 'antenna' | 'guidedMps2'>,
  velocity: Velocity,
  ageS: number,
  direction: Direction,
): Aid {
  const { timeMs, eastMps, northMps, variance } = velocity;
  const lagS = ageS + x[VELOCITY_LAG];
  const accelerationMps2 = x[ACCELERATION] + guidedMps2;
  const speed = Row.of(SPEED)
    .add(ACCELERATION, -lagS)
    .add(VELOCITY_LAG, -accelerationMps2)
    .add(TURN_RATE, -antenna.leftM)
    .add(VELOCITY_BIAS);
  const expectedMps = x[SPEED] - lagS * accelerationMps2 - x[TURN_RATE] * antenna.leftM + x[VELOCITY_BIAS];
  if (!(aligned && hasCourse(velocity))) {
    const unsignedMps = hasCourse(velocity) ? direction * length(eastMps, northMps) : 0;
    const alongMps = aligned ? eastMps * Math.cos(x[YAW]) + northMps * Math.sin(x[YAW]) : unsignedMps;
    const noise = aligned ? variance : variance + eastMps ** 2 + northMps ** 2;
    return { kind: 'gnss-velocity', timeMs, parts: [observation(speed, alongMps - expectedMps, noise, CONSIDER)] };
  }
  const speedMps = direction * length(eastMps, northMps);
  // The angle between the course and the nose, as a velocity to the left.
  const slipRad = wrapRad(Math.atan2(direction * northMps, direction * eastMps) - x[YAW]);
  const swingM = antenna.aheadOfAxleM - lagS * speedMps;
  const course = Row.of(YAW, speedMps)
    .add(TURN_RATE, swingM)
    .add(VELOCITY_LAG, -speedMps * x[TURN_RATE])
    .add(VELOCITY_BIAS + 1);
  const parts = [
    observation(speed, speedMps - expectedMps, variance, CONSIDER),
    observation(course, speedMps * slipRad - swingM * x[TURN_RATE] - x[VELOCITY_BIAS + 1], variance, CONSIDER),
  ];
  return { kind: 'gnss-velocity', timeMs, parts };
}
