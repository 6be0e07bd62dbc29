// The accuracy that docs/accuracy.md states, held on drives that we did not make.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runVariant } from '../../../src/analysis/accuracy/drive.ts';
import { pool, readDrive } from '../../../src/analysis/accuracy/jobs.ts';
import { compare, scoreMisses } from '../../../src/analysis/score.ts';
import { hasShared, jsonLines, peerfix, shared } from '../../support/environment.ts';

async function scores(kind) {
  const names = kind === 'dutch-2015' ? [kind] : [`${kind}-1`, `${kind}-2`];
  const drives = await Promise.all(names.map((name) => readDrive(shared('drives', name))));
  return ['road', 'no radio'].map((variant) => pool(drives.map((drive) => runVariant(drive, variant))));
}

describe.skipIf(!hasShared)('on the reference drives', () => {
  // Kind, phase, the most for the median and the 95th percentile, and the same as shares of those with no radio.
  it.each([
    ['outage', 'poor', 3.6, 10, 0.5, 0.5],
    ['tunnel', 'poor', 3.3, 10.5, 0.5, 0.5],
    ['liars', 'poor', 4, 15, 0.5, 0.5],
    ['canyon', 'poor', 2, 3.5, 1.05, 1.05],
    ['open-sky', 'good', 1.5, 3, 0.9, 1],
    ['dutch-2015', 'poor', 3, 16, 1.05, 1.05],
  ])('%s is accurate and honest', async (kind, phase, medianM, p95M, medianShare, p95Share) => {
    const [road, alone] = await scores(kind);
    expect(road[phase].median).toBeLessThan(Math.min(medianM, medianShare * alone[phase].median));
    expect(road[phase].p95).toBeLessThan(Math.min(p95M, p95Share * alone[phase].p95));
    for (const score of [...Object.values(road), ...Object.values(alone)]) {
      expect(score.inside).toBeGreaterThanOrEqual(0.9);
      expect(score.answered).toBe(1);
    }
  });

  it("the Google town drive is within 10 % of the receiver's own error", () => {
    const log = shared('public/nmea/google-mtv-f9k.nmea');
    const fixes = jsonLines(peerfix(['decode', log]).stdout);
    const fixTimes = new Set(fixes.map(({ time }) => Date.parse(time)));
    const degrees = (field) => Math.floor(field / 100) + (field % 100) / 60;
    const truth = readFileSync(shared('public/nmea/google-mtv-span-truth.gga'), 'latin1')
      .split('\n')
      .filter((line) => line.startsWith('$GPGGA'))
      .map((line) => line.split(','))
      .map(([, time, lat, , lon]) => ({
        timeMs: Date.UTC(2020, 1, 7, time.slice(0, 2), time.slice(2, 4), time.slice(4)),
        latDeg: degrees(lat),
        lonDeg: -degrees(lon),
      }))
      .filter(({ timeMs }) => fixTimes.has(timeMs));
    const score = (track) => scoreMisses(compare(truth, track).map(({ miss }) => miss));
    const ours = score(jsonLines(peerfix(['replay', '--nmea', log]).stdout));
    expect(truth.length).toBeGreaterThan(1500);
    expect(ours.median).toBeLessThan(1.1 * score(fixes).median);
    expect(ours.p95).toBeLessThan(1.1 * score(fixes).p95);
  });
});
