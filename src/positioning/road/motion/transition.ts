// How the vehicle moves over one span: the rear axle runs along the yaw, and the antenna swings with the body.
import type { Change } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import {
  ACCELERATION,
  EAST,
  GYRO_BIAS,
  GYRO_DELAY,
  GYRO_SCALE,
  LANE,
  NORTH,
  SPEED,
  TURN_RATE,
  WEAVE,
  YAW,
} from '../../filter/states.ts';
import type { Antenna } from '../../settings.ts';

/** The gyro's readings over a span, in rad/s. */
export interface GyroSpan {
  readonly mean: number;
  readonly first: number;
  readonly last: number;
}

/** A change of speed that comes from outside: `gainMps`, less `pull` times our own speed. */
export interface Guide {
  readonly gainMps: number;
  readonly pull: number;
}

export interface Span {
  readonly dtS: number;
  readonly guide: Guide;
  /** Null where the yaw follows the kinematic model. */
  readonly gyro: GyroSpan | null;
  /** The share of the weave that is left at the end. */
  readonly weaveKept: number;
  /** With an unknown yaw, the best guess is that we go nowhere. */
  readonly aligned: boolean;
  readonly antenna: Antenna;
}

interface Term {
  readonly value: number;
  readonly row: Row;
}

export function transition(x: ArrayLike<number>, span: Span): Change[] {
  const { dtS, guide, gyro, weaveKept } = span;
  let gainMps = x[ACCELERATION] * dtS + guide.gainMps - guide.pull * x[SPEED];
  // Braking ends at a stop, not in reverse.
  if (x[SPEED] * (x[SPEED] + gainMps) < 0) gainMps = -x[SPEED];
  const gain = Row.of(ACCELERATION, dtS).add(SPEED, -guide.pull);
  const run = { value: (x[SPEED] + gainMps / 2) * dtS, row: Row.of(SPEED, dtS).addRow(gain, dtS / 2) };
  const turn = gyro ? gyroTurn(x, gyro, dtS) : kinematicTurn(x, weaveKept, dtS);
  const weaveRad = (x[WEAVE] * (1 + weaveKept)) / 2;
  const lane = Row.of(LANE)
    .add(WEAVE, (run.value * (1 + weaveKept)) / 2)
    .addRow(run.row, weaveRad);
  const changes: Change[] = [
    { state: SPEED, value: x[SPEED] + gainMps, row: gain.add(SPEED) },
    { state: YAW, value: x[YAW] + turn.value, row: Row.of(YAW).addRow(turn.row) },
    { state: WEAVE, value: x[WEAVE] * weaveKept, row: Row.of(WEAVE, weaveKept) },
    { state: LANE, value: x[LANE] + run.value * weaveRad, row: lane },
  ];
  if (gyro) changes.push({ state: TURN_RATE, ...gyroRate(x, gyro.last) });
  if (span.aligned) changes.push(...displacement(x, run, turn, span.antenna));
  return changes;
}

function kinematicTurn(x: ArrayLike<number>, weaveKept: number, dtS: number): Term {
  return {
    value: x[TURN_RATE] * dtS + (weaveKept - 1) * x[WEAVE],
    row: Row.of(TURN_RATE, dtS).add(WEAVE, weaveKept - 1),
  };
}

function gyroRate(x: ArrayLike<number>, readRadPerS: number): Term {
  const unbiased = readRadPerS - x[GYRO_BIAS];
  const scale = 1 + x[GYRO_SCALE];
  return { value: unbiased * scale, row: Row.of(GYRO_BIAS, -scale).add(GYRO_SCALE, unbiased) };
}

/** A late gyro has yet to tell of the last moments, in which the car has gone on turning at the latest rate. */
function gyroTurn(x: ArrayLike<number>, { mean, first, last }: GyroSpan, dtS: number): Term {
  const rate = gyroRate(x, mean);
  return {
    value: rate.value * dtS + x[GYRO_DELAY] * (last - first),
    row: rate.row.times(dtS).add(GYRO_DELAY, last - first),
  };
}

function displacement(x: ArrayLike<number>, run: Term, turn: Term, { aheadOfAxleM, leftM }: Antenna): Change[] {
  const cos = Math.cos(x[YAW] + turn.value / 2);
  const sin = Math.sin(x[YAW] + turn.value / 2);
  const forwardM = run.value - leftM * turn.value;
  const sidewaysM = aheadOfAxleM * turn.value;
  const eastM = forwardM * cos - sidewaysM * sin;
  const northM = forwardM * sin + sidewaysM * cos;
  const axis = (state: number, stepM: number, forward: number, sideways: number, perRad: number): Change => ({
    state,
    value: x[state] + stepM,
    row: Row.of(state)
      .addRow(run.row, forward)
      .add(YAW, perRad)
      .addRow(turn.row, perRad / 2 - leftM * forward + aheadOfAxleM * sideways),
  });
  return [axis(EAST, eastM, cos, -sin, -northM), axis(NORTH, northM, sin, cos, eastM)];
}
