// The vehicle's state transition and its Jacobian: the rear axle runs along the yaw, and the antenna swings with the body.

import { wrapRad } from '../../../base/geo.ts';
import type { Change } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import {
  ACCELERATION,
  EAST,
  GYRO_BIAS,
  GYRO_DELAY,
  GYRO_SCALE,
  LANE_ANGLE,
  LANE_OFFSET,
  NORTH,
  SPEED,
  TURN_RATE,
  YAW,
} from '../../filter/states.ts';
import type { Antenna } from '../../settings.ts';

/** The gyro's readings over one cycle, in rad/s. */
export interface GyroSpan {
  readonly mean: number;
  readonly first: number;
  readonly last: number;
}

/** A control input: over one cycle the speed changes by `changeMps`, less `damping` times itself. */
export interface SpeedInput {
  readonly changeMps: number;
  readonly damping: number;
}

interface TransitionInput {
  readonly dtS: number;
  readonly input: SpeedInput;
  /** Null where the yaw follows the motion model. */
  readonly gyro: GyroSpan | null;
  /** The share of the lane angle that is left at the end of the cycle. */
  readonly laneAngleKept: number;
  /** With an unknown yaw, the best guess is that we go nowhere. */
  readonly hasYaw: boolean;
  readonly antenna: Antenna;
}

/** A value with its slopes against the states. */
interface Term {
  readonly value: number;
  readonly row: Row;
}

export function vehicleTransition(x: ArrayLike<number>, span: TransitionInput): Change[] {
  const { dtS, input, gyro, laneAngleKept } = span;
  let gainMps = x[ACCELERATION] * dtS + input.changeMps - input.damping * x[SPEED];
  // Braking ends at a stop, not in reverse.
  if (x[SPEED] * (x[SPEED] + gainMps) < 0) gainMps = -x[SPEED];
  const gain = Row.of(ACCELERATION, dtS).add(SPEED, -input.damping);
  const distance = { value: (x[SPEED] + gainMps / 2) * dtS, row: Row.of(SPEED, dtS).addRow(gain, dtS / 2) };
  const turn = gyro ? gyroTurn(x, gyro, dtS) : modelledTurn(x, laneAngleKept, dtS);
  const laneAngleRad = (x[LANE_ANGLE] * (1 + laneAngleKept)) / 2;
  const lane = Row.of(LANE_OFFSET)
    .add(LANE_ANGLE, (distance.value * (1 + laneAngleKept)) / 2)
    .addRow(distance.row, laneAngleRad);
  const changes: Change[] = [
    { state: SPEED, value: x[SPEED] + gainMps, row: gain.add(SPEED) },
    { state: YAW, value: x[YAW] + turn.value, row: Row.of(YAW).addRow(turn.row) },
    { state: LANE_ANGLE, value: x[LANE_ANGLE] * laneAngleKept, row: Row.of(LANE_ANGLE, laneAngleKept) },
    { state: LANE_OFFSET, value: x[LANE_OFFSET] + distance.value * laneAngleRad, row: lane },
  ];
  if (gyro) changes.push(gyroRate(x, gyro.last));
  if (span.hasYaw) changes.push(...displacement(x, distance, turn, span.antenna));
  return changes;
}

/** The transition of a car that turns while its wheels stand, as on a turntable. */
export function yawChange(x: ArrayLike<number>, gyro: GyroSpan, dtS: number): Change {
  const turn = gyroTurn(x, gyro, dtS);
  return { state: YAW, value: wrapRad(x[YAW] + turn.value), row: Row.of(YAW).addRow(turn.row) };
}

function modelledTurn(x: ArrayLike<number>, laneAngleKept: number, dtS: number): Term {
  return {
    value: x[TURN_RATE] * dtS + (laneAngleKept - 1) * x[LANE_ANGLE],
    row: Row.of(TURN_RATE, dtS).add(LANE_ANGLE, laneAngleKept - 1),
  };
}

function gyroRate(x: ArrayLike<number>, readRadPerS: number): Change {
  const unbiased = readRadPerS - x[GYRO_BIAS];
  const scale = 1 + x[GYRO_SCALE];
  return { state: TURN_RATE, value: unbiased * scale, row: Row.of(GYRO_BIAS, -scale).add(GYRO_SCALE, unbiased) };
}

/** A delayed gyro has not yet shown the last moments, in which the car is taken to turn at the latest rate. */
function gyroTurn(x: ArrayLike<number>, { mean, first, last }: GyroSpan, dtS: number): Term {
  const rate = gyroRate(x, mean);
  return {
    value: rate.value * dtS + x[GYRO_DELAY] * (last - first),
    row: rate.row.times(dtS).add(GYRO_DELAY, last - first),
  };
}

function displacement(x: ArrayLike<number>, distance: Term, turn: Term, { aheadOfAxleM, leftM }: Antenna): Change[] {
  const cos = Math.cos(x[YAW] + turn.value / 2);
  const sin = Math.sin(x[YAW] + turn.value / 2);
  const forwardM = distance.value - leftM * turn.value;
  const sidewaysM = aheadOfAxleM * turn.value;
  const eastM = forwardM * cos - sidewaysM * sin;
  const northM = forwardM * sin + sidewaysM * cos;
  const axis = (state: number, stepM: number, forward: number, sideways: number, perRad: number): Change => ({
    state,
    value: x[state] + stepM,
    row: Row.of(state)
      .addRow(distance.row, forward)
      .add(YAW, perRad)
      .addRow(turn.row, perRad / 2 - leftM * forward + aheadOfAxleM * sideways),
  });
  return [axis(EAST, eastM, cos, -sin, -northM), axis(NORTH, northM, sin, cos, eastM)];
}
