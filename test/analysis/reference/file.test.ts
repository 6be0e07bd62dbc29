import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { openReference } from '../../../src/analysis/reference/file.ts';
import { hasShared, scratchFolder, shared } from '../../support/environment.ts';
import { LOST, openTestOutputs, stepReport } from '../../support/outputs.ts';

// Monday of GPS week 2417. GPS time is 18 s ahead.
const AT_MS = Date.UTC(2026, 4, 4, 12, 0, 0, 500);
const PLACE = { latDeg: expect.closeTo(48.5, 7), lonDeg: expect.closeTo(-3.25, 7) };
const sentence = (body) =>
  `$${body}*${[...Buffer.from(body)]
    .reduce((a, b) => a ^ b)
    .toString(16)
    .padStart(2, '0')}\r\n`;

async function readPath(path, nearMs = AT_MS + 60_000) {
  const rows = [];
  const skipped = await (await openReference(path, () => {})).read((row) => rows.push(row), nearMs);
  return { rows, skipped };
}

function read(content, nearMs) {
  const path = join(scratchFolder(), 'reference');
  writeFileSync(path, content);
  return readPath(path, nearMs);
}

const ONE_ROW = { rows: [{ timeMs: AT_MS, ...PLACE, phase: 'all' }], skipped: null };

describe('a table', () => {
  it.each([
    ['time', '2026-05-04T14:00:00.5+02:00'],
    ['Timestamp', '2026/05/04 12:00:00.500'],
    ['time', '04.05.2026 12:00:00.5'],
    ['time', '5/4/2026 12:00:00.5 PM'],
    ['time', '4/5/26 12:00:00.5'],
    ['time', '04-May-2026 12:00:00.500 UTC'],
    ['time', '20260504T120000.5Z'],
    ['UTC', '12:00:00.50'],
    ['GPST', '2026-05-04 12:00:18.5'],
    ['Date,Time (UTC)', '2026-05-04,12:00:00.5'],
    ['t', '1777896000.5'],
    ['UnixTimeMillis', '"1,777,896,000,500"'],
    ['%time', '1777896000500000000'],
    ['millisSinceGpsEpoch', '1461931218500'],
    ['gps_time', '1777896000.5'],
    ['GPS Week,TOW [s]', '2417.0,129618.5'],
    ['week,seconds', '2 417,129 618.5'],
    ['GPSTime', '129618.5'],
    ['week,tow_ms', '2417,129618500'],
    ['iTOW', '129618500'],
    ['year,month,day,hour,min,sec', '2026,5,4,12,0,0.5'],
    ['header.stamp.sec,header.stamp.nanosec', '1777896000,500000000'],
    ['UTC', '120000.50'],
    ['UTC', '43200.5'],
    ['time', '43200.5'],
    ['time', '46146.500005787'],
  ])('has its time under %s as %s', async (heading, cell) => {
    expect(await read(`${heading},lat,lon\n${cell},48.5,-3.25\n`)).toEqual(ONE_ROW);
  });

  it.each([
    ['title rows and decimal commas', 'Survey, day 2\n\nZeit;Breite;Länge\r04.05.2026 12:00:00,5;48,5;−3,25\r;;\r'],
    ['tabs and hemispheres', "Longitude (°)\tLatitude (°)\tTime\n3°15'00\"W\tN 48° 30.0'\t1777896000.5"],
    ['hemispheres in their own cells', 'time,lat,N/S,lon,E/W\n1777896000.5,48.5,N,3.25,W\n'],
    ['quoted line breaks', 'note,time,latDeg,lngDeg\n"a,\n""b""",1777896000.5,48.5,356.75\n'],
    ['spaces', '# time   lat [deg]  lon [deg]\n  2026-05-04 12:00:00.5   48.5  -3.25\n'],
    ['radians', 'time,lat_rad,lon_rad\n1777896000.5,0.8464846872,-0.0567232007\n'],
    ['a code page', Buffer.from('Zeit;Breite;Länge\n1777896000,5;48,5°;-3,25°\n', 'latin1')],
    ['gzip', gzipSync('time,lat_sd,lat,lon\n1777896000.5,0.02,48.5,-3.25\n')],
  ])('is read with %s', async (_, content) => {
    expect(await read(content)).toEqual(ONE_ROW);
  });

  it("goes on across the week's end", async () => {
    const sundayMs = Date.UTC(2026, 4, 10) - 18_000;
    const { rows } = await read('tow,lat,lon\n604799,1,2\n1,1,2\n', sundayMs);
    expect(rows.map(({ timeMs }) => timeMs - sundayMs)).toEqual([-1000, 1000]);
  });

  it('counts what it skips, a last row that was cut off included', async () => {
    const rows = [
      '0,0',
      ',',
      'NaN,NaN',
      ...Array(3).fill('48.50000,-3.25000'),
      'x\x1b,1',
      '48.50000,-3.25000',
      '48.50000,-3.2',
    ];
    const result = await read(`time,lat,lon${rows.map((row) => `\n1777896000.5,${row}`).join('')}`);
    expect(result.rows).toEqual(Array(4).fill(ONE_ROW.rows[0]));
    expect(result.skipped).toMatch(
      /skipped 3 rows with no time or no position .* 2 rows that .*line 8: "x\?" is not a lat/,
    );
  });

  it('is read whole over many chunks', async () => {
    const lines = Array.from({ length: 5000 }, (_, index) => `"${AT_MS + index}",48.5,-3.25,é\r\n`);
    const { rows, skipped } = await read(`time,lat,lon,phase\r\n${lines.join('')}`);
    expect(rows.filter(({ timeMs, phase }, index) => timeMs === AT_MS + index && phase === 'é')).toHaveLength(5000);
    expect(skipped).toBeNull();
  });
});

describe('other formats', () => {
  const GGA = sentence('GPGGA,120000.50,4830.000,N,00315.000,W,4,12,0.8,10.0,M,50.0,M,,');
  it.each([
    [
      'RTKLIB',
      '%  GPST  latitude(deg) longitude(deg)  height(m)  Q\n2026/05/04 12:00:18.500  48.5  -3.25  80.0  1  9\n',
    ],
    ['RTKLIB without a heading', '2417 129618.500   48.500000000   -3.250000000    80.0000   1  9\n'],
    [
      'RTKLIB in minutes and seconds',
      '%  JST  latitude(d\'")  longitude(d\'")\n2026/05/04 21:00:00.5  48 30 00.0  -3 15 00.0  80.0  2\n',
    ],
    ['RTKLIB in ECEF', '%  UTC ,x-ecef(m),y-ecef(m)\n2417,129600.5,4228024.2877,-240084.6179,4754571.6869,1\n'],
    ['NMEA without a date', GGA],
    [
      'GPX without its closing tags',
      `<g:gpx xmlns:g="x"><g:metadata><g:time>2001-01-01T00:00:00Z</g:time></g:metadata><g:wpt lat="1" lon="1"/><g:trk><g:trkseg>
       <!-- <trkpt lat="1" lon="1"/> --><g:trkpt lon='-3.25' lat='48.5'><g:time><![CDATA[2026-05-04T12:00:00.5Z]]></g:time></g:trkpt><g:trk`,
    ],
  ])('reads %s', async (_, content) => {
    expect(await read(content)).toEqual(ONE_ROW);
  });

  it.each(['jsonl', 'csv', 'gpx', 'geojson', 'kml', 'nmea'])('reads our own %s', async (format) => {
    const path = join(scratchFolder(), `track.${format}`);
    const { write, close } = await openTestOutputs({ out: [path] }, {}, { pace: 'fast' });
    [stepReport(4, LOST), stepReport(5, { lat: 48.5, lon: -3.25 })].forEach(write);
    await close();
    expect((await readPath(path)).rows).toEqual(ONE_ROW.rows);
  });

  it.skipIf(!hasShared)("reads a surveyor's NMEA, whose dated sentences have wrong checksums", async () => {
    const { rows } = await readPath(shared('public/nmea/google-mtv-span-truth.gga'), Date.UTC(2020, 1, 7, 2));
    expect(rows).toHaveLength(1748);
    expect(rows[0]).toMatchObject({ timeMs: Date.UTC(2020, 1, 7, 2, 13, 31), latDeg: expect.closeTo(37.4263977, 7) });
  });
});

it.each([
  ['\x7fELF\0\0\0', /is not RTKLIB, NMEA, GPX/],
  ['time,lat,height\n', /names no column for the longitude/],
  ['time,easting,northing\n', /in metres/],
  ['time,lat,lon\n', /no row has both/],
  ['time,lat,lon\n1777896000,48,5,-3,25\n', /line 2: .*decimal commas need semicolons/],
  ['time,lat,lon\n1777896000,1,2\n"1777896001,1,2\n1777896002,1,2\n', /quotation mark in line 3/],
  ['time,lat,lon\n2026-02-30 12:00:00,1,2\n', /line 2: .* is not a date and time/],
  ['%  GPST  e-baseline(m)\n', /baselines/],
  ['{"features":[{"properties":{"time":1}}]}', /one record or feature a line/],
  ['<html></html>', /neither GPX nor KML/],
  ['<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>', /no row has both/],
  ['$GPGGA,120000.50,4830.000,N,00315.000,W,4,12,0.8,10.0,M,50.0,M,,*00\n', /line 1: no sentence can be used/],
])('names what is wrong with %j', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
