// The estimate for a report whose time lies between two smoothed points.
import { expect, it } from 'vitest';
import { LocalPlane } from '../../src/base/geo.ts';
import { blockCov } from '../../src/positioning/kinematics.ts';
import { estimateBetween } from '../../src/runtime/smoother/point.ts';

const plane = new LocalPlane({ latDeg: 48, lonDeg: 11 });
const point = (timeMs, eastM, eastMps) => ({
  plane,
  filtered: { timeMs, body: null },
  state: [eastM, 0, eastMps, 0],
  cov: blockCov([1, 0, 1], [1, 0, 1]),
});

it('follows a constant acceleration exactly', () => {
  expect(estimateBetween(point(0, 0, 10), point(4000, 56, 18), 1000).state).toEqual([11, 0, 12, 0]);
});

it('is missing across a reset, where the car was never halfway', () => {
  expect(estimateBetween(point(0, 0, 10), point(100, 2000, 10), 50)).toBeNull();
});
