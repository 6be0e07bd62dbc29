import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  eventually,
  HOSTILE,
  hasChromium,
  PHONE,
  pixelsOf,
  scrollsSideways,
  useBrowser,
  wasBroken,
} from '../../support/browser.ts';
import { hasShared, hasTool, peerfix, ROOT, scratchFolder, shared } from '../../support/environment.ts';
import { inTiles, tileServer } from '../../support/tile-server.ts';

const FIXTURE = join(ROOT, 'fixtures/outage');
const NMEA = join(FIXTURE, 'gnss.nmea');
const TRUTH = join(FIXTURE, 'truth.csv');
const SENSORS = ['--config', join(FIXTURE, 'vehicle.toml')];
/**
 * The independent scorer prints only two decimals, so its function is called instead. It is not given the truth's last
 * row, which the report leaves out for being after the drive's end.
 */
const UNROUNDED_SCORE =
  "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['score'](list(open(sys.argv[2]))[:-1], sys.stdin)))";
const HOSTILE_NAME = '<img src=x onerror=window.broken=1>';

let [folder, full, bare] = ['', null, null];

function report(name, args, tiles = '""') {
  const path = join(folder, `${name}.html`);
  const { status, stdout, stderr } = peerfix(['report', ...args, '--set', `streetMap.tiles=${tiles}`, '--out', path]);
  expect(status, stderr).toBe(0);
  const data = JSON.parse(/<script id="data"[^>]*>(.*?)<\/script>/.exec(readFileSync(path, 'utf8'))[1]);
  return { path, url: pathToFileURL(path).href, stdout, stderr, data };
}

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'peerfix-test-'));
  full = report('full', [FIXTURE, ...SENSORS]);
  bare = report('bare', ['--nmea', NMEA]);
});
afterAll(() => rmSync(folder, { recursive: true }));

describe('peerfix report', () => {
  it('ends with the accuracy without and with the radio and the sensors, and where the file is', () => {
    expect(full.stdout).toBe('');
    const [none, radio, both] = ['alone', '\\+ radio', '\\+ radio \\+ sensors'].map((title) =>
      Number(new RegExp(`^  GNSS ${title} +[\\d.]+ m +([\\d.]+) m`, 'm').exec(full.stderr)[1]),
    );
    expect([both < radio, radio < none]).toEqual([true, true]);
    expect(full.stderr).toMatch(/a simulated drive.*^no fix +median.*^across +95 % of the sideways/ms);
    expect(full.stderr).toMatch(/^ {2}smoothed afterwards +[\d.]+ m.*known only after the drive/ms);
    expect(full.stderr).toMatch(/^Speed: sound. Learnt: scale [+−]?\d/m);
    expect(full.stderr.endsWith(`The report is in ${full.path}\n`)).toBe(true);
  });

  it.skipIf(!hasShared || !hasTool('python3')).each([
    [0, '--select', 'none'],
    [1, '--profile', 'paper'],
    [2, '--profile', 'road'],
    [3, '--select', 'none', ...SENSORS],
    [4, ...SENSORS],
    ['smoothed', '--smooth', ...SENSORS],
  ])('has the figures that an independent scorer gives run %s: replay %s %s', (run, ...flags) => {
    const input = peerfix(['replay', FIXTURE, ...flags]).stdout;
    const { stdout } = spawnSync('python3', ['-c', UNROUNDED_SCORE, shared('score'), TRUTH], {
      input,
      encoding: 'utf8',
    });
    expect(full.data.phases.map(({ name }) => name)).toEqual(['poor', 'good']);
    for (const { name, runs, smoothed } of full.data.phases) {
      const { median, p95, max, inside } = JSON.parse(stdout)[name];
      for (const [key, figure] of Object.entries({ medianM: median, p95M: p95, maxM: max, inside })) {
        expect(Math.abs((runs[run] ?? smoothed)[key] - figure), `${name} ${key}`).toBeLessThan(0.001);
      }
    }
  });

  it('finds the outage, and without a reference measures the error at its end', () => {
    const [outage, ...others] = bare.data.outages;
    expect(others).toEqual([]);
    expect(Math.abs(outage.fromS - 40) + Math.abs(outage.toS - 60)).toBeLessThan(1);
    const { runs } = full.data.moments.findLast(({ atS }) => atS < outage.toS - 0.15);
    // The fix is a few metres from the truth.
    expect(Math.abs(outage.endErrors[0].distanceM - Math.hypot(runs[0][0], runs[0][1]))).toBeLessThan(5);
    expect(bare.stderr).toMatch(/no reference/);
  });

  it('scores against withheld fixes', () => {
    const { data, stderr } = report('withheld', ['--nmea', NMEA, '--outage', '10-20']);
    expect(stderr).toMatch(/against the withheld fixes/);
    expect(data.outages.map(({ withheld }) => withheld)).toEqual([true, false]);
    const referencedS = data.moments.filter(({ referenced }) => referenced).map(({ atS }) => atS);
    expect([referencedS[0], referencedS.at(-1)].map(Math.round)).toEqual([10, 20]);
  });

  it.skipIf(!hasShared)('names the station behind the rejections of a real drive', () => {
    const { stations, runs } = report('dutch', [shared('drives/dutch-2015')]).data;
    const total = Object.values(runs.at(-1).rejections).reduce((sum, count) => sum + count);
    const [{ stationId, rejected }] = stations.listed;
    expect([stationId, rejected > 1000, rejected / total]).toEqual([914580019, true, expect.closeTo(1, 1)]);
  });

  it.skipIf(!hasShared)('reports on a drive that never has a fix', () => {
    const { phases, receiver, runs } = report('radio', [shared('cases/no-first-fix')]).data;
    expect([receiver, runs.at(-1).name, phases.length]).toEqual([null, 'radio', 1]);
    expect(phases[0].runs.map(({ answered }) => Math.round(answered))).toEqual([0, 0, 1]);
  });

  it('sets aside a reference from another day, and says so in the file too', () => {
    const truth = join(folder, 'old.csv');
    writeFileSync(truth, 'time,lat,lon\n2001-01-01T00:00:00Z,1,2\n');
    const { data, stderr } = report('old', ['--nmea', NMEA, '--truth', truth]);
    expect(stderr).toMatch(/warning: old.csv has no row within/);
    expect(data).toMatchObject({ reference: null, warnings: [expect.stringMatching(/old.csv/)] });
  });

  it('refuses in one line what it cannot do, and overwrites no input', () => {
    const scratch = scratchFolder();
    const [log, truth, noFix] = ['gnss.nmea', 'rtk.csv', 'cold.nmea'].map((name) => join(scratch, name));
    copyFileSync(NMEA, log);
    copyFileSync(TRUTH, truth);
    writeFileSync(noFix, readFileSync(NMEA, 'utf8').replace(/^\$..(?!RMC,[\d.]+,V).*\r?\n/gm, ''));
    for (const [args, status, message] of [
      [[join(scratch, 'absent')], 1, /absent: no such/],
      [['--nmea', noFix], 1, /cold.nmea: .*fix/],
      [['--nmea', log, '--out', join(scratch, 'no/where.html')], 1, /cannot write .*where.html: no such/],
      [['--nmea', log, '--out', log], 2, /would overwrite/],
      [['--nmea', log, '--truth', truth, '--out', truth], 2, /would overwrite/],
    ]) {
      const result = peerfix(['report', ...args], { cwd: scratch });
      const lines = result.stderr
        .trimEnd()
        .split('\n')
        .filter((line) => !line.includes('warning'));
      expect([result.status, lines]).toEqual([status, [expect.stringMatching(message)]]);
    }
    expect(readFileSync(truth)).toEqual(readFileSync(TRUTH));
  });
});

describe.skipIf(!hasChromium)("the report's page", () => {
  const open = useBrowser();

  it('draws every part, and loads nothing else', async () => {
    const { page, errors, requests } = await open();
    await page.goto(full.url);
    const track = await page.locator('#track').boundingBox();
    expect(track.y + track.height).toBeLessThan(page.viewportSize().height);
    expect(await page.innerText('#close-up')).toMatch(/no fix for \d+ s/);
    expect(await pixelsOf(page, '#error canvas', 'paper')).toEqual([]);
    for (const title of ['paper’s method', 'GNSS + sensors']) await page.getByLabel(`Show or hide ${title}`).click();
    for (const canvas of ['#error canvas', '#distribution .plot canvas']) {
      for (const ink of ['none', 'paper', 'radio', 'sensors', 'own']) {
        await eventually(() => pixelsOf(page, canvas, ink), `${canvas} ${ink}`).not.toEqual([]);
      }
    }
    expect(await pixelsOf(page, '#track .plan canvas', 'radio-only')).not.toEqual([]);
    expect(await page.innerText('#accuracy')).toMatch(/no fix.*Across.*paper.*! \d+ %.*with a fix.*raw receiver/s);
    expect(await pixelsOf(page, '#close-up .plan canvas', 'own')).not.toEqual([]);
    expect(await pixelsOf(page, '#across canvas', 'own')).not.toEqual([]);
    expect(await page.innerText('#receiver')).toMatch(/Satellites\s+\d+.*HDOP.*Height/s);
    expect(await page.innerText('#sensors')).toMatch(/Rate of turn ✓.*bias\s+[+−]?[\d.]+ °\/s/s);
    expect(await page.locator('#stations tbody tr').count()).toBe(full.data.stations.listed.length);
    const [{ endErrors }] = full.data.outages;
    const flags = (await page.locator('#outages td').allInnerTexts()).slice(-5).map((text) => text.startsWith('!'));
    expect([flags, flags.includes(true)]).toEqual([endErrors.map(({ inside }) => !inside), true]);
    const firstFix = /^\$..RMC,(\d\d)(\d\d)(\d\d)/m.exec(readFileSync(NMEA, 'utf8')).slice(1).join(':');
    await page.locator('input').fill('0');
    expect(await page.innerText('#close-up')).toContain(`${firstFix} UTC`);
    expect(await page.innerText('#channel')).toMatch(/Path-loss exponent/);
    expect(await page.innerText('body')).not.toMatch(/NaN|null|undefined|Infinity/);
    expect([errors, requests]).toEqual([[], [full.url]]);
  });

  it('moves the close-up by the slider, a plot and the table of outages, and zooms', async () => {
    const { page } = await open();
    await page.goto(full.url);
    const shown = async () => /at (\d:\d\d)/.exec(await page.innerText('#close-up'))[1];
    await page.locator('input').fill('100');
    expect(await shown()).toBe('0:10');
    await page.locator('#error .u-over').hover();
    expect(await shown()).toMatch(/0:3[45]/);
    await page.locator('#outages button').click();
    expect(await shown()).toMatch(/0:59|1:00/);

    // After a drag over the first fifth of one plot, the middle of another is at a tenth of the drive.
    const plot = page.locator('#error .u-over');
    const { width } = await plot.boundingBox();
    await plot.dragTo(plot, { sourcePosition: { x: 1, y: 50 }, targetPosition: { x: width / 5, y: 50 } });
    await page.locator('#heard .u-over').hover();
    expect(await shown()).toBe('0:07');
  });

  it('is of use without a reference or a radio', async () => {
    const { page, errors } = await open();
    await page.goto(bare.url);
    expect(await page.innerText('#stated')).toMatch(/no reference/);
    expect(await page.innerText('#outages')).toMatch(/20 s/);
    expect(await page.locator('#channel, #stations, #sensors, #heard, #error').count()).toBe(0);
    expect(await page.locator('#stated tbody tr').count()).toBe(1);
    await eventually(() => pixelsOf(page, '#ellipse canvas', 'own')).not.toEqual([]);
    expect(await page.innerText('body')).not.toMatch(/NaN|null|undefined|Infinity/);
    expect(errors).toEqual([]);
  });

  it('asks for no tile until the map is turned on, and says when the server refuses', async () => {
    const tiles = await tileServer();
    const { url, data } = report('map', ['--nmea', NMEA], tiles.streetMap.tiles);
    const { page, errors, requests } = await open();
    await page.goto(url);
    await page.locator('#track').getByLabel('Zoom out').click();
    expect([requests, tiles.connections]).toEqual([[url], 0]);

    await page.getByText('Street map').click();
    const holdsStart = ([z, x, y]) => String(inTiles(...data.moments[0].place, z).map(Math.floor)) === `${x},${y}`;
    await eventually(() => tiles.asked.some(holdsStart)).toBe(true);
    expect(await page.innerText('#track .credit')).toBe('© OpenStreetMap contributors');
    expect(await page.getAttribute('#track .credit a', 'href')).toBe('https://www.openstreetmap.org/copyright');
    tiles.refusing = true;
    await page.locator('#track').getByLabel('Zoom out').click({ clickCount: 3 });
    await eventually(() => page.innerText('#track .credit')).toMatch(/No map from 127.0.0.1/);
    expect(errors).toEqual([]);
  });

  it("offers OpenStreetMap's tiles to a page that is served, and not to a file", async () => {
    const { url, path } = report('osm', ['--nmea', NMEA], 'https://tile.openstreetmap.org/{z}/{x}/{y}.png');
    const { page } = await open();
    await page.route(/^http/, (route) => route.fulfill({ path }));
    const buttons = async (address) => {
      await page.goto(address);
      return page.getByText('Street map').count();
    };
    expect([await buttons(url), await buttons('http://127.0.0.1/report.html')]).toEqual([0, 1]);
  });

  it('keeps hostile text as text, on a phone, in the dark', async () => {
    const drive = join(folder, HOSTILE_NAME);
    mkdirSync(drive);
    copyFileSync(NMEA, join(drive, 'gnss.nmea'));
    writeFileSync(
      join(drive, 'truth.csv'),
      readFileSync(TRUTH, 'utf8').replaceAll('poor', HOSTILE).replaceAll('good', '\x1b[2J'),
    );
    const { url, stderr } = report('hostile', [drive]);
    expect(stderr).not.toContain('\x1b');
    const { page, errors } = await open({ viewport: PHONE, colorScheme: 'dark' });
    await page.goto(url);
    expect(await page.innerText('h1')).toBe(HOSTILE_NAME);
    expect(await page.textContent('#accuracy')).toContain(HOSTILE);
    expect(await page.textContent('p.warning')).toContain(HOSTILE_NAME);
    expect([await wasBroken(page), await scrollsSideways(page), errors]).toEqual([false, false, []]);
  });
});
