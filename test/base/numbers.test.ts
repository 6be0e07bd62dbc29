import { describe, expect, it } from 'vitest';
import {
  CHI_SQUARED_95,
  clamp,
  Decimator,
  median,
  quantile,
  ramp,
  smooth,
  upperMedian,
} from '../../src/base/numbers.ts';

it('has the 95 % point of the chi-squared distribution', () => {
  expect(1 - Math.exp(-CHI_SQUARED_95 / 2)).toBeCloseTo(0.95, 4);
});

it('clamps a number, and lets NaN through', () => {
  expect([-5, 2, 9, NaN].map((value) => clamp(value, 0, 3))).toEqual([0, 2, 3, NaN]);
});

it('ramps between two points, and stays level beyond them', () => {
  expect([0, 10, 15, 20, 99].map((value) => ramp(value, 10, 20, 4, 2))).toEqual([4, 4, 3, 2, 2]);
});

it('smooths towards a sample, and never past it', () => {
  expect([1, 4, 40].map((span) => smooth(10, 18, span, 4))).toEqual([12, 18, 18]);
});

it.each([
  [[7], 7, 7],
  [[10, 9, 100], 10, 10],
  [[100, 2, 1, 10], 6, 10],
])('the medians of %j are %d and %d', (values, middle, upper) => {
  Object.freeze(values);
  expect([median(values), upperMedian(values)]).toEqual([middle, upper]);
});

it.each([9, 64, 65, 200])('finds the medians of %d shuffled values', (length) => {
  const values = Array.from({ length }, (_, index) => (37 * index + 5) % length);
  expect([median(values), upperMedian(values)]).toEqual([(length - 1) / 2, Math.floor(length / 2)]);
});

describe('a quantile', () => {
  it('is the value of nearest rank', () => {
    expect([0, 0.3, 0.95, 1].map((share) => quantile([1, 2, 3, 4, 5], share))).toEqual([1, 2, 5, 5]);
  });

  it('takes the even rank in a tie', () => {
    expect([quantile([1, 2], 0.5), quantile([1, 2, 3, 4], 0.5)]).toEqual([1, 3]);
  });

  it('of nothing is infinite', () => {
    expect(quantile([], 0.5)).toBe(Infinity);
  });
});

it.each([
  [4, [0, 1, 2, 3]],
  [5, [0, 2, 4]],
  [100, [0, 32, 64, 96]],
])('a decimator of four items keeps an even sample of %i', (count, kept) => {
  const decimator = new Decimator(4);
  for (let item = 0; item < count; item++) decimator.offer(item);
  expect(decimator.items).toEqual(kept);
});
