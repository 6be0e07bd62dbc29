import { expect, it } from 'vitest';
import { itsTimeMs, leapMs } from '../../src/wire/its-time.ts';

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
