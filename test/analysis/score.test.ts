import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { readTruth } from '../../src/analysis/reference/file.ts';
import { compare, packedTrack, positionError, score, scorePhases } from '../../src/analysis/score.ts';
import { LocalPlane } from '../../src/base/geo.ts';
import { quantile } from '../../src/base/numbers.ts';
import { Random } from '../../src/base/random.ts';
import { hasShared, hasTool, shared } from '../support/environment.ts';

const record = (timeMs, fields = {}) => ({
  time: new Date(timeMs).toISOString(),
  ...{ lat: 0, lon: 180, speed: null, heading: null, cov: [1, 0, 1], ...fields },
});
const row = (timeMs, phase = 'good') => ({ timeMs, latDeg: 0, lonDeg: -180, phase });

describe('score', () => {
  it.skipIf(!hasShared || !hasTool('python3')).each(['outage-1', 'dutch-2015'])(
    'gives the figures of the reference scorer on %s',
    async (drive) => {
      const path = shared('drives', drive, 'truth.csv');
      const truth = await readTruth(path);
      const random = new Random(1);
      const track = truth.map((place) => {
        const { latDeg, lonDeg } = new LocalPlane(place).toGeo(random.normal(6), random.normal(3));
        const lost = random.uniform() < 0.3;
        return record(place.timeMs - 10 * random.index(5), {
          ...(lost ? { lat: null, lon: null } : { lat: latDeg, lon: lonDeg }),
          ...{ speed: 30, heading: random.uniform(0, 360), cov: [20, random.uniform(-9, 9), 6] },
        });
      });
      const input = track.map((line) => JSON.stringify(line)).join('\n');
      const expected = spawnSync('python3', [shared('score'), path, '-'], { input, encoding: 'utf8' }).stdout;
      const lines = Object.entries(scorePhases(compare(truth, track))).map(
        ([phase, figures]) =>
          `${[phase, ...['median', 'p95', 'max', 'inside', 'answered'].map((name) => `${name}=${figures[name].toFixed(2)}`)].join(' ')}\n`,
      );
      expect(lines.join('')).toBe(expected);
    },
  );

  it('carries a record forward for at most 0.15 s, across the date line', () => {
    const comparisons = compare([row(990), row(1100), row(1200)], [record(1000, { speed: 30, heading: 90 })]);
    expect(comparisons.map(({ error }) => error?.eastM)).toEqual([undefined, expect.closeTo(3, 6), undefined]);
  });

  it('keeps all that it scores in a packed track', () => {
    const kinds = [
      {},
      { lat: null, lon: null, cov: null },
      { speed: 2, heading: 10, reversing: true, cov: [3, -1, 2] },
    ];
    const records = Array.from({ length: 5000 }, (_, at) => record(Date.UTC(2026, 0) + 100 * at, kinds[at % 3]));
    const packed = packedTrack();
    for (const each of records) packed.push(each);
    expect([...packed]).toEqual(records);
  });

  it('follows the ellipse’s orientation and states its size', () => {
    expect(positionError(5, 5, [5, 4, 5])).toMatchObject({ inside: true, ellipseM: expect.closeTo(3 * 2.4477, 3) });
    expect(positionError(2, -2, [5, 4, 5]).inside).toBe(false);
  });

  it('pools drives, and gives an unanswered phase no finite error', () => {
    const pooled = scorePhases([...compare([row(0)], [record(0)]), ...compare([row(0), row(0, 'poor')], [])]);
    expect(pooled.good).toMatchObject({ answered: 0.5, inside: 1 });
    expect(pooled.poor).toMatchObject({ answered: 0, inside: 0, median: Infinity });
  });

  it('splits the error along and across the road', () => {
    const { along, across } = score([{ timeMs: 0, error: positionError(3, -4, [1, 0, 1]), roadDeg: 90 }]);
    expect([along, across]).toEqual([expect.closeTo(3), expect.closeTo(4)]);
  });

  it('times the longest run of errors that are over 10 m and over twice the ellipse', () => {
    const misleadingS = (errorsM, varianceM2 = 1, timesS = [...errorsM.keys()]) =>
      score(
        errorsM.map((errorM, at) => ({
          timeMs: 1000 * timesS[at],
          error: errorM && positionError(errorM, 0, [varianceM2, 0, varianceM2]),
          roadDeg: null,
        })),
      ).misleadingS;
    expect(misleadingS([1, 11, 11, 9, 11, 11, 11, null, 11])).toBe(3);
    // A variance of 25 m² makes an ellipse of 12.2 m.
    expect(misleadingS([1, 24, 24, 25], 25)).toBe(1);
    // Neither a gap in the truth nor the start of another drive joins two runs.
    expect(misleadingS([11, 11, 11, 11, 11, 11], 1, [0, 1, 60, 61, 0, 1])).toBe(1);
  });

  it('breaks a tie of ranks towards the even one', () => {
    expect([quantile([0, 1], 0.5), quantile([0, 1, 2, 3], 0.5)]).toEqual([0, 2]);
  });
});
