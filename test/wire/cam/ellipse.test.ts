import fc from 'fast-check';
import { expect, it } from 'vitest';
import { covarianceFromEllipse, ellipseFromCovariance } from '../../../src/wire/cam/ellipse.ts';

it.each([
  ['north', [1, 0, 4], 0],
  ['north-east', [2.5, 1.5, 2.5], 45],
  ['east', [4, 0, 1], 90],
  ['south-east', [2.5, -1.5, 2.5], 135],
])('rotates a covariance that is long to the %s, and scales it to 95 %%', (_, covariance, orientationDeg) => {
  expect(ellipseFromCovariance(covariance)).toEqual({
    semiMajorM: expect.closeTo(2 * 2.4477, 3),
    semiMinorM: expect.closeTo(2.4477, 3),
    orientationDeg: expect.closeTo(orientationDeg, 9),
  });
});

it('gives back any covariance', () => {
  const entry = fc.double({ min: -100, max: 100, noNaN: true });
  const property = fc.property(entry, entry, entry, (a, b, c) => {
    const covariance = [a * a, a * b, b * b + c * c];
    expect(covarianceFromEllipse(ellipseFromCovariance(covariance))).toEqual(
      covariance.map((value) => expect.closeTo(value, 6)),
    );
  });
  fc.assert(property, { seed: 1 });
});

it('takes the enclosing circle when the orientation is unknown, and nothing from an axis out of range', () => {
  const circle = covarianceFromEllipse({ semiMajorM: 2.4477, semiMinorM: 1, orientationDeg: null });
  expect(circle).toEqual([expect.closeTo(1, 3), 0, expect.closeTo(1, 3)]);
  expect(covarianceFromEllipse({ semiMajorM: Infinity, semiMinorM: 1, orientationDeg: 0 })).toBeNull();
});
