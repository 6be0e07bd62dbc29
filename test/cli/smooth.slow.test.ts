// `replay --smooth`, its refusals, and the library's function for it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openReplay, smoothDrive } from '../../src/index.ts';
import { driveFolder, frames, logText, pcapBytes } from '../replay/made-drive.ts';
import { jsonLines, peerfix, ROOT } from '../support/environment.ts';

const FIXTURE = join(ROOT, 'fixtures/outage');
const madeDrive = () => driveFolder(logText(20), pcapBytes(frames(20)));

it('scores the smoothed track above the filter, against the withheld fixes and a reference', () => {
  const truth = ['--truth', join(FIXTURE, 'truth.csv')];
  const { status, stderr } = peerfix([
    'replay',
    FIXTURE,
    '--smooth',
    '--outage',
    '10-30',
    ...truth,
    '--out',
    '/dev/null',
  ]);
  const p95M = (title) => Number(new RegExp(`^${title} +(?:\\d+ +)?[\\d.]+ m +([\\d.]+) m`, 'm').exec(stderr)[1]);
  expect(status).toBe(0);
  expect(p95M('10-30 +mcrlb, smoothed')).toBeLessThan(p95M('10-30 +mcrlb'));
  expect(p95M('good, smoothed')).toBeLessThan(p95M('good'));
});

it('writes every record to each format, and the library gives the same', async () => {
  const folder = madeDrive();
  const gpx = join(driveFolder(logText(1), pcapBytes([])), 'best.gpx');
  const track = jsonLines(peerfix(['replay', folder, '--smooth', '--out', '-', '--out', gpx]).stdout);
  const { driver, unit } = await openReplay({ folder });
  const ours = [];
  for await (const report of smoothDrive(driver, unit)) if (report.track) ours.push(report.track);
  expect(track).toHaveLength(201);
  expect(ours).toEqual(track);
  const text = readFileSync(gpx, 'utf8');
  expect(text.match(/<trkpt /g)).toHaveLength(201);
  expect(text).toContain(`lat="${track[50].lat}`);
  expect(text).toMatch(/<\/gpx>\s*$/);
});

it.each([
  [['--http', '0'], '--http'],
  [['--nmea-server', '0'], '--nmea-server'],
  [['--set', 'http.listen="127.0.0.1:0"'], 'http.listen'],
  [['--real-time'], '--real-time'],
  [['--speed', '2'], '--speed'],
])('is refused with %j', (args, cause) => {
  const message = `--smooth cannot go with ${cause}: a smoothed record needs minutes of later data`;
  const refusal = { status: 2, stderr: expect.stringContaining(message) };
  expect(peerfix(['replay', madeDrive(), '--smooth', ...args])).toMatchObject(refusal);
});

it('is refused on a live unit', () => {
  const refusal = { status: 2, stderr: expect.stringContaining('which a live unit does not have') };
  expect(peerfix(['run', '--smooth'])).toMatchObject(refusal);
});
