// The covariance of an east-north pair of measurements.
import type { Covariance2 } from '../../wire/nmea/epoch.ts';
import type { Kalman, Row } from '../kalman.ts';

/** H P Hᵀ + R. */
export function pairCov(kalman: Kalman, east: Row, north: Row, noise: Covariance2): Covariance2 {
  return [
    kalman.covariance(east) + noise[0],
    kalman.covariance(east, north) + noise[1],
    kalman.covariance(north) + noise[2],
  ];
}
