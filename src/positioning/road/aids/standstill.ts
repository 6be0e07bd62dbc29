// What standing still says: the car neither speeds up nor turns, so all that a gyro reads is its bias.
import { type Aid, observation } from '../../filter/fusion.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, GYRO_BIAS, TURN_RATE } from '../../filter/states.ts';
import { RECEIVER, SENSORS } from '../tuning.ts';

/** The speed itself is left to the velocity that showed the standstill: a crawl must stay a crawl. */
export function standstill(x: ArrayLike<number>, timeMs: number): Aid {
  const parts = [
    observation(Row.of(ACCELERATION), -x[ACCELERATION], RECEIVER.velocityMps ** 2),
    observation(Row.of(TURN_RATE), -x[TURN_RATE], SENSORS.yawNoiseRad2PerS),
  ];
  return { kind: 'standstill', timeMs, parts };
}

/** The zero angular rate update, by the gyro's mean over `dtS`. */
export function zeroYawRate(x: ArrayLike<number>, timeMs: number, meanRadPerS: number, dtS: number): Aid {
  const parts = [observation(Row.of(GYRO_BIAS), meanRadPerS - x[GYRO_BIAS], SENSORS.yawNoiseRad2PerS / dtS)];
  return { kind: 'vehicle-yaw-rate', timeMs, parts };
}
