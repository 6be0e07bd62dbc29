import { expect, it } from 'vitest';
import { camLagMs, generationDeltaTime, itsTimeMs, leapMs } from '../../src/wire/its-time.ts';

it('gives the example of TS 102 894-2', () => {
  expect(itsTimeMs(Date.parse('2004-01-01T00:00:00Z'))).toBe(0);
  expect(itsTimeMs(Date.parse('2007-01-01T00:00:00Z'))).toBe(94_694_401_000);
});

it.each([
  ['1970-01-01T00:00:00Z', 0],
  ['2015-10-28T10:00:00Z', 4000],
  ['2016-12-31T23:59:59.999Z', 4000],
  ['2017-01-01T00:00:00Z', 5000],
])('counts the leap seconds up to %s', (time, expectedMs) => {
  expect(leapMs(Date.parse(time))).toBe(expectedMs);
});

it('tells the lag of a CAM across the wrap of its time stamp, and from the future', () => {
  const wrapUtcMs = Date.parse('2004-01-01T00:01:05.536Z');
  expect([generationDeltaTime(wrapUtcMs - 10), generationDeltaTime(wrapUtcMs + 10)]).toEqual([65_526, 10]);
  expect(camLagMs(65_526, wrapUtcMs + 20)).toBe(30);
  expect(camLagMs(10, wrapUtcMs - 20)).toBe(-30);
});
