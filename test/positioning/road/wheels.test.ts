// Without a fix, nothing can calibrate the wheel speed, so its calibration must stay as uncertain as it was.
import { expect, it } from 'vitest';
import { Estimator } from '../../../src/positioning/estimator.ts';
import { positioningSchema } from '../../../src/positioning/settings.ts';

/** Drives on one reading a second from a parked position, and returns the least share that is left of any term's sigma. */
function sigmaShareAfter(speedsMps) {
  const estimator = new Estimator(positioningSchema.parse({}));
  const before = estimator.road.calibration;
  estimator.road.recall(before, { eastM: 0, northM: 0, covM2: [4, 0, 4], yawRad: 0, yawVarianceRad2: 1e-4 });
  for (let timeMs = 0; timeMs < 1000 * speedsMps.length; timeMs += 100) {
    if (timeMs % 1000 === 0) estimator.addReading({ sensor: 'speed', timeMs, value: speedsMps[timeMs / 1000] });
    estimator.step(timeMs);
  }
  const after = estimator.road.calibration;
  return Math.min(...Object.keys(before).map((term) => after[term].sigma / before[term].sigma));
}

it.each([
  ['accelerating and braking', [0, 0, 2, 4, 6, 8, 8, 6, 4, 4]],
  ['a sharp stop', [0, 0, 2, 4, 6, 3, 0, 0.5, 0, 0, 1, 2, 4, 0, 0, 1, 2]],
])('the wheel speed learns nothing of its own errors from %s', (_, speedsMps) => {
  expect(sigmaShareAfter(speedsMps)).toBeGreaterThan(0.999);
});
