// The accuracy that docs/accuracy.md states, held on drives that we did not make.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runShifts, runVariant } from '../../../src/analysis/accuracy/drive.ts';
import { pool } from '../../../src/analysis/accuracy/jobs.ts';
import { compareReceiver, readDrive } from '../../../src/analysis/accuracy/recorded.ts';
import { scorePhases } from '../../../src/analysis/score.ts';
import { loadConfig } from '../../../src/config/load.ts';
import { hasShared, shared } from '../../support/environment.ts';

const scoreOf = (drive, variant, outages) => pool(runShifts(drive, variant, outages));

function expectWithin(score, medianM, p95M) {
  expect(score.median).toBeLessThan(medianM);
  expect(score.p95).toBeLessThan(p95M);
  expect(score.inside).toBeGreaterThanOrEqual(0.9);
  expect(score.answered).toBeGreaterThan(0.99);
}

describe.skipIf(!hasShared)('on the synthetic drives', () => {
  // The limits lie just above what the drives give.
  it.each([
    ['outage', 'poor', 3.7, 9],
    ['tunnel', 'poor', 3.7, 12],
    ['liars', 'poor', 4.2, 16],
    ['canyon', 'poor', 1.5, 3.4],
    ['open-sky', 'good', 1.5, 3],
  ])('%s is accurate and honest', async (kind, phase, medianM, p95M) => {
    const drives = await Promise.all([1, 2].map((number) => readDrive(shared('drives', `${kind}-${number}`))));
    const scores = pool(drives.map((drive) => runVariant(drive, 'road')));
    expectWithin(scores[phase], medianM, p95M);
    expect(scores.good.inside).toBeGreaterThanOrEqual(0.9);
  });
});

describe.skipIf(!hasShared)('on real drives', () => {
  const withSensors = (name) =>
    readDrive(shared('drives', name), loadConfig({ config: shared('drives', name, 'vehicle.toml') }).vehicle);

  it.each([
    ['kingston-a', 0.9, 3.5],
    ['aarhus-a', 1.5, 4],
  ])('%s meets its goals with a fix, without one, and with sensors', async (name, medianM, p95M) => {
    const drive = await withSensors(name);
    const withheld = (variant, outageS, periodS) =>
      pool([runVariant(drive, variant, { outageS, periodS, shiftS: periodS / 3 })]).poor;
    expectWithin(scoreOf(drive, 'road').good, medianM, p95M);
    expectWithin(withheld('road', 20, 60), 3.5, 12);
    expectWithin(withheld('sensors, no radio', 120, 300), 5.5, 32);
    expectWithin(withheld('sensors', 120, 300), 3.3, 8);
  });

  it('a phone with sensors is as good as its own fixes', async () => {
    expectWithin(scoreOf(await withSensors('austin'), 'sensors, no radio').good, 3.7, 11);
  });

  it('setting off in a street canyon’s outage does not move the position', async () => {
    const outages = { outageS: 120, periodS: 180, shiftS: 0 };
    expect(pool([runVariant(await withSensors('berlin'), 'sensors, no radio', outages)]).poor.p95).toBeLessThan(30);
  });

  it('the first car of a file is not sure that it has fallen behind the second', async () => {
    const drive = await readDrive(shared('traffic', 'zala-26-2'));
    expect(scoreOf(drive, 'road', { outageS: 120, periodS: 180 }).poor.misleadingS).toBeLessThan(2);
  });

  it('real roadside units do no harm', async () => {
    const drive = await readDrive(shared('drives', 'dutch-2015'));
    const [road, alone] = ['road', 'no radio'].map((variant) => runVariant(drive, variant));
    const atEnds = ({ track }) => track.filter(({ phase }, at) => phase === 'poor' && track[at + 1]?.phase === 'good');
    expect(atEnds(road).length).toBeGreaterThan(3);
    for (const [at, { error }] of atEnds(road).entries())
      expect(error.distanceM).toBeLessThan(atEnds(alone)[at].error.distanceM + 0.5);
    expectWithin(pool([road]).poor, 3, 16);
  });

  it.each(['20100403_Z205_Switzerland', '20100411_Geko_Regensburg'])(
    'the track of %s keeps to its fixes',
    async (name) => {
      expectWithin(scoreOf(await readDrive(shared(`public/nmea/genivi-${name}.nmea`)), 'road').good, 1.5, 6);
    },
  );

  it("the Google town drive is within 10 % of the receiver's own error", async () => {
    const log = await readDrive(shared('public/nmea/google-mtv-f9k.nmea'));
    const fixTimes = new Set(log.truth.map(({ timeMs }) => timeMs));
    const degrees = (field) => Math.floor(field / 100) + (field % 100) / 60;
    const truth = readFileSync(shared('public/nmea/google-mtv-span-truth.gga'), 'latin1')
      .split('\n')
      .filter((line) => line.startsWith('$GPGGA'))
      .map((line) => line.split(','))
      .map(([, time, lat, , lon]) => ({
        timeMs: Date.UTC(2020, 1, 7, time.slice(0, 2), time.slice(2, 4), time.slice(4)),
        latDeg: degrees(lat),
        lonDeg: -degrees(lon),
        phase: 'good',
      }))
      .filter(({ timeMs }) => fixTimes.has(timeMs));
    const receiver = scorePhases(compareReceiver({ ...log, truth })).good;
    expect(truth.length).toBeGreaterThan(1500);
    expectWithin(scoreOf({ ...log, truth }, 'road').good, 1.1 * receiver.median, 1.1 * receiver.p95);
  });
});
