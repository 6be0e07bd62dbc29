// The car's own speed: that of a moment ago, at a scale of its own.
import { type Aid, observation } from '../../filter/fusion.ts';
import type { Consider } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, SPEED, SPEED_DELAY, SPEED_OFFSET, SPEED_SCALE } from '../../filter/states.ts';
import { SENSORS, VEHICLE } from '../tuning.ts';

/** A sensor cannot calibrate itself. It would take its own noise for a delay. */
const CONSIDER: Consider = { states: [SPEED_SCALE, SPEED_OFFSET, SPEED_DELAY], share: 0 };

/** With its sign. */
export interface WheelSpeed {
  readonly timeMs: number;
  readonly speedMps: number;
  /** By the sensor's own latest readings. The filter's acceleration comes from them too late to make up a delay. */
  readonly slopeMps2: number;
}

/** `ageS` is how far the filter is already past the reading. */
export function vehicleSpeed(x: ArrayLike<number>, { timeMs, speedMps, slopeMps2 }: WheelSpeed, ageS: number): Aid {
  const scale = 1 + x[SPEED_SCALE];
  const thenMps = x[SPEED] - ageS * x[ACCELERATION];
  const row = Row.of(SPEED, scale)
    .add(ACCELERATION, -scale * ageS)
    .add(SPEED_DELAY, -slopeMps2)
    .add(SPEED_SCALE, thenMps)
    .add(SPEED_OFFSET, Math.sign(speedMps));
  const innovationMps = speedMps + x[SPEED_DELAY] * slopeMps2 - scale * thenMps - Math.sign(speedMps) * x[SPEED_OFFSET];
  const noise = SENSORS.speedNoiseMps ** 2 + (VEHICLE.jerkMps2 * x[SPEED_DELAY]) ** 2;
  return { kind: 'vehicle-speed', timeMs, parts: [observation(row, innovationMps, noise, CONSIDER)] };
}
