import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CaptureReader } from '../../drivers/capture/reader.ts';
import { hasShared, shared } from '../support/environment.ts';
import { frames, logText, pcapBytes, play, START_MS } from './made-drive.ts';

const SECONDS = 40;
const LOG = logText(SECONDS);
const FRAMES = frames(SECONDS);
const sinceBoot = (ms) => ms - START_MS + 31_234;

/** The senders' 20 ms of latency cannot be told from the clock's error. */
function expectAligned({ arrivals }, list = FRAMES) {
  expect(arrivals).toHaveLength(list.length);
  expect(Math.max(...arrivals.map((ms, index) => Math.abs(ms - list[index].ms)))).toBeLessThan(21);
}

describe('a wrong clock is found and reported', () => {
  const clocks = Object.entries({
    'a time zone': (ms) => ms + 5.75 * 3_600_000,
    'a boot in 1970': sinceBoot,
    'a third of a second fast': (ms) => ms + 333,
    'a second fast': (ms) => ms + 1000,
    'a few seconds slow': (ms) => ms - 2700,
    'fast by just the leap seconds': (ms) => ms + 5000,
    'GPS time': (ms) => ms + 18_000,
    'one wrap of generationDeltaTime': (ms) => ms - 65_536,
    'a step from 1970 in mid-capture': (ms) => (ms < 15_000 ? sinceBoot(ms) : ms),
    'a small step forward': (ms) => (ms < 15_000 ? ms - 2000 : ms),
    'a small step back': (ms) => (ms < 15_000 ? ms + 3000 : ms),
  });

  it.each(clocks)('%s', async (_, stamp) => {
    for (const hasGeoTime of [true, false]) {
      const result = await play(LOG, pcapBytes(frames(SECONDS, { hasGeoTime }), stamp));
      expectAligned(result);
      expect(result.warnings[0]).toMatch(/^radio.pcap: its clock is [\d.]+ s (behind|ahead of) GNSS time/);
    }
  });

  it('at each of two steps in traffic so dense that only a sample of the CAMs is surveyed', async () => {
    const crowd = frames(20, { senders: 150 })
      .filter(({ ms }) => ms < 20_000)
      .sort((a, b) => a.ms - b.ms);
    const stamp = (ms) => (ms < 7700 ? ms + 3000 : ms < 13_300 ? ms - 2000 : ms);
    expectAligned(await play(LOG, pcapBytes(crowd, stamp)), crowd);
  });

  it('to the millisecond, where it is a time zone', async () => {
    const { track } = await play(
      LOG,
      pcapBytes(FRAMES, (ms) => ms - 3_600_000),
    );
    expect(track).toEqual((await play(LOG, pcapBytes(FRAMES))).track);
  });

  it('among senders that do not count leap seconds', async () => {
    expectAligned(await play(LOG, pcapBytes(frames(SECONDS, { senderErrorMs: () => -5000 }), sinceBoot)));
  });

  it('from a single sender', async () => {
    const list = frames(SECONDS, { senders: 1 });
    expectAligned(await play(LOG, pcapBytes(list, sinceBoot)), list);
  });

  it.skipIf(!hasShared).each([7_200_000, -2500, 65_536, -1.446e12])(
    '%d ms off in the real Dutch drive',
    async (errorMs) => {
      const read = (name) => readFileSync(shared('drives/dutch-2015', name));
      const records = new CaptureReader('', () => {}).push(read('radio.pcap'));
      const list = records.map(({ arrivalMs, bytes }) => ({ ms: arrivalMs - START_MS, bytes }));
      const { warnings } = await play(
        read('gnss.nmea'),
        pcapBytes(list, (ms) => ms + errorMs),
      );
      const [, seconds, side] = /is ([\d.]+) s (\w+)/.exec(warnings[0]);
      expect((side === 'ahead' ? seconds : -seconds) - errorMs / 1000).toBeCloseTo(0, 1);
    },
  );
});

describe('a right clock is left alone', () => {
  it.each(
    Object.entries({
      'good senders': FRAMES,
      'senders that do not count leap seconds': frames(SECONDS, { senderErrorMs: () => -5000 }),
      'senders that each have their own time': frames(SECONDS, { senderErrorMs: (id) => 7000 * id }),
      'senders that all have one wrong time': frames(SECONDS, { senderErrorMs: () => 18_000 }),
      'one sender whose clock is wrong': frames(SECONDS, { senders: 1, senderErrorMs: () => 1500 }),
      'a silence': FRAMES.filter(({ ms }) => ms < 3000 || ms > 36_000),
    }),
  )('with %s', async (_, list) => {
    const { arrivals, warnings } = await play(LOG, pcapBytes(list));
    expect({ arrivals, warnings }).toEqual({ arrivals: list.map(({ ms }) => ms), warnings: [] });
  });

  it('with frames that two interfaces wrote in batches', async () => {
    const batched = FRAMES.toSorted(
      (a, b) => Math.floor(a.ms / 1500) - Math.floor(b.ms / 1500) || (a.ms % 20) - (b.ms % 20),
    );
    const result = await play(LOG, pcapBytes(batched));
    expectAligned(result);
    expect(result.warnings).toEqual([]);
  });

  it('with one time stamp that is years out', async () => {
    const result = await play(
      LOG,
      pcapBytes(FRAMES, (ms, index) => (index === 99 ? ms + 1e11 : ms)),
    );
    expectAligned(result, FRAMES.toSpliced(99, 1));
    expect(result.drops['frame-outside-log']).toBe(1);
  });
});

describe('where the offset cannot be found', () => {
  it('says so, counts the frames and names the flag', async () => {
    const { warnings, drops, track } = await play(LOG, pcapBytes(frames(SECONDS, { lonDeg: 12 }), sinceBoot));
    expect(warnings).toEqual([
      expect.stringMatching(/no frame falls within the log: .*1970-01-01.*2024-03-23.*--capture-offset/),
    ]);
    expect([drops['frame-outside-log'], track.length]).toEqual([FRAMES.length, 10 * SECONDS + 1]);
  });

  it('says so if the capture is of another place', async () => {
    const { warnings } = await play(LOG, pcapBytes(frames(SECONDS, { lonDeg: 12 })));
    expect(warnings).toEqual([expect.stringContaining('nowhere near the car')]);
  });

  it('uses the offset that the user gives', async () => {
    const { arrivals, warnings } = await play(
      LOG,
      pcapBytes(FRAMES, (ms) => ms + 1234),
      { captureOffsetMs: -1200 },
    );
    expect({ arrivals, warnings }).toEqual({ arrivals: FRAMES.map(({ ms }) => ms + 34), warnings: [] });
  });
});

it('holds a bounded number of frames from a clock that is stuck', async () => {
  const { counts, drops } = await play(
    logText(2),
    pcapBytes(Array(101_000).fill({ ms: 1000, bytes: new Uint8Array(8) })),
  );
  expect([counts.frames, drops['frame-queue-full']]).toEqual([100_000, 1000]);
});
