import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { CaptureReader } from '../../../drivers/capture/reader.ts';
import { define } from '../../../src/cli/commands/decode.ts';
import { hasShared, jsonLines, scratchFolder, shared } from '../../support/environment.ts';
import { runCommand } from '../../support/run-command.ts';
import { CAM_FIELDS, camOf, dissect, hasTshark } from '../../support/tshark.ts';

describe.skipIf(!hasShared || !hasTshark)('tshark agrees', () => {
  const captures = hasShared
    ? readdirSync(shared(), { recursive: true }).filter((path) => /\.pcap(ng)?$/.test(path))
    : ['../shared'];
  const LINK_FIELDS = [
    'frame.time_epoch',
    'wlan.ta',
    'eth.src',
    'sll.src.eth',
    'ppi.80211-common.dbm.antsignal',
    'geonw.outpower',
    'data.data',
    'radiotap.dbm_antsignal',
    'geonw.bh.nh',
    'geonw.src_pos.tst',
  ];

  /** tshark gives Cohda's own headers as bytes. They hold each antenna's power in 0.5 dBm. */
  function cohdaRssi(field) {
    const [logHeader] = field('data.data');
    // The one frame with radiotap has −180 at its stronger antenna.
    if (!logHeader) return -90;
    const powers = [4, 6].map((at) => Buffer.from(logHeader, 'hex').readInt16LE(at) / 2);
    return Math.max(...powers.filter(Boolean));
  }

  function expectedRecord(field, frame, path) {
    const cam = camOf(field);
    if (cam === null) return { kind: 'skipped', frame };
    const [seconds, fraction] = field('frame.time_epoch')[0].split('.');
    const [rssi = null] = ['radiotap.dbm_antsignal', 'ppi.80211-common.dbm.antsignal'].flatMap(field).map(Number);
    const { version, stationId, stationType, generationDeltaTime } = cam;
    return {
      kind: 'cam',
      frame,
      time: new Date(Number(seconds + fraction.slice(0, 3))).toISOString(),
      mac: field('wlan.ta')[0] ?? field('eth.src')[0] ?? field('sll.src.eth')[0],
      rssi: path.includes('cohda') ? cohdaRssi(field) : rssi,
      ...(field('geonw.bh.nh')[0] === '2' ? { secured: true, verified: false } : { secured: false }),
      version,
      stationId,
      stationType,
      generationDeltaTime,
      lat: cam.latDeg,
      lon: cam.lonDeg,
      speed: cam.speedMps,
      heading: cam.headingDeg,
      txPowerDbm: Number(field('geonw.outpower')[0]) || null,
      geoTimestampMs: Number(field('geonw.src_pos.tst')[0]),
      cam,
    };
  }

  /** The drives' simulated captures come from one generator, so one is read whole and the others up to frame 1,000. */
  function contentOf(path) {
    const content = readFileSync(shared(path));
    if (!/-[\da]\/radio/.test(path) || path.includes('liars-1')) return content;
    const last = new CaptureReader(path, expect.fail).push(content)[999].bytes;
    return content.subarray(0, last.byteOffset + last.length - content.byteOffset);
  }

  it.each(captures)('on %s', async (path) => {
    const file = join(scratchFolder(), 'capture');
    writeFileSync(file, contentOf(path));
    const frames = dissect(readFileSync(file), [...CAM_FIELDS, ...LINK_FIELDS]);
    const records = jsonLines((await runCommand(define, ['--full', file])).stdout);
    expect(records).toHaveLength(frames.length);
    records.forEach(({ reason, frequencyMhz, forwarded, transmitted, ...record }, index) => {
      const expected = JSON.stringify(expectedRecord(frames[index], index + 1, path), (_, value) =>
        value === Infinity ? 'out-of-range' : value,
      );
      // Comparing text first is much faster than `expect`.
      if (JSON.stringify(record) !== expected) expect(record).toEqual(JSON.parse(expected));
    });
  });
});
