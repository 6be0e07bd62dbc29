// The recorder on a real disk that fills: a small tmpfs, in a mount namespace of the test's own.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { openRecording } from '../../../drivers/recording/reader.ts';
import { Recorder } from '../../../drivers/recording/recorder.ts';
import { runUnit } from '../../../src/runtime/run-unit.ts';
import { hasTool, isRoot, scratchFolder } from '../../support/environment.ts';
import { until } from '../../support/live.ts';
import { openTestOutputs, startProgram, stepReport } from '../../support/outputs.ts';

async function smallDisk(size) {
  const folder = scratchFolder();
  const script = `mount -t tmpfs -o size=${size} tmpfs "$0" && echo ready && exec cat`;
  const holder = startProgram('unshare', ['--mount', 'sh', '-c', script, folder]);
  await until(() => holder.stdout.includes('ready'));
  const path = (name) => `/proc/${holder.child.pid}/root${join(folder, name)}`;
  return {
    path,
    fill: () => expect(() => writeFileSync(path('ballast'), Buffer.alloc(32 << 20))).toThrow(/ENOSPC/),
    free: () => rmSync(path('ballast')),
  };
}

/** `story` runs the driver by `play`, which gives ticks until its condition holds. */
async function record(folder, story) {
  const seen = { state: '', gap: 0, ticks: 0, events: [] };
  const recorder = new Recorder({
    ...{ folder, maxBytes: Infinity, config: {}, transmit: false },
    notify: ({ event }) => seen.events.push(event),
    onState: (state) => Object.assign(seen, { state }),
    onGap: (ticks) => Object.assign(seen, { gap: seen.gap + ticks }),
  });
  async function* play(isDone, bytes = 3000, extra = {}) {
    do {
      const atMs = 100 * seen.ticks++;
      yield { atMs, gnss: [{ arrivalMs: atMs, bytes: Buffer.alloc(bytes, seen.ticks) }], frames: [], ...extra };
      await sleep(1);
    } while (!isDone());
  }
  for await (const _ of recorder.around({ ticks: () => story(play, seen) }).ticks());
  await recorder.close();
  return seen;
}

async function replay(folder) {
  const [ticks, warnings] = [[], []];
  const { driver } = await openRecording(folder, (message) => warnings.push(message));
  for await (const tick of driver.ticks()) ticks.push(tick);
  for (const { atMs, gnss } of ticks) expect(gnss[0].bytes.at(-1)).toBe((atMs / 100 + 1) % 256);
  return { ticks, warnings };
}

describe.skipIf(!isRoot || !hasTool('unshare'))('on a full disk', () => {
  it('a recording cannot start, leaves no half files, and begins with its first tick when there is room', async () => {
    const disk = await smallDisk('8m');
    disk.fill();
    const seen = await record(disk.path('drive'), async function* (play, seen) {
      yield* play(() => seen.state === 'down' && seen.ticks > 35);
      disk.free();
      yield* play(() => seen.state === 'up');
    });
    expect(seen.events).toEqual(['recording-stopped', 'recording', 'recording-resumed']);
    expect(readdirSync(disk.path('drive')).sort()).toEqual([
      'gnss.nmea',
      'radio.pcap',
      'recording.json',
      'ticks.jsonl',
    ]);
    expect(await replay(disk.path('drive'))).toMatchObject({ ticks: { length: seen.ticks }, warnings: [] });
  });

  it('a recording goes on after a counted gap, with what was attached in it', async () => {
    const disk = await smallDisk('16m');
    const seen = await record(disk.path('drive'), async function* (play, seen) {
      yield* play(() => seen.events.includes('recording'));
      disk.fill();
      yield* play(() => seen.gap > 0, 200_000);
      yield* play(() => true, 1, { attachments: { trust: 'new' } });
      disk.free();
      yield* play(() => seen.state === 'up');
    });
    const { ticks, warnings } = await replay(disk.path('drive'));
    expect(ticks).toHaveLength(seen.ticks - seen.gap);
    expect(warnings).toEqual([expect.stringContaining('lacks steps')]);
    expect(ticks.flatMap(({ attachments }) => attachments ?? [])).toEqual([{ trust: 'new' }]);
  });

  it('a recording starts anew if it is itself deleted to make room', async () => {
    const disk = await smallDisk('256k');
    const seen = await record(disk.path('drive'), async function* (play, seen) {
      yield* play(() => seen.state === 'down');
      await sleep(50);
      rmSync(disk.path('drive'), { recursive: true });
      yield* play(() => seen.state === 'up', 10);
    });
    expect((await replay(disk.path('drive'))).ticks.at(-1).atMs).toBe(100 * (seen.ticks - 1));
  });

  it("a replay's track ends in a whole row", async () => {
    const disk = await smallDisk('8k');
    const { outputs, close } = await openTestOutputs({ out: [disk.path('t.csv')] }, {}, { pace: 'fast' });
    const driver = { ticks: () => Array(1000).keys() };
    await expect(runUnit(driver, { step: (step) => stepReport(step) }, outputs, true).then(close)).rejects.toThrow(
      /no space/,
    );
    const text = readFileSync(disk.path('t.csv'), 'utf8');
    expect(text.length).toBeGreaterThan(8000);
    expect(text).toMatch(/,cooperative,3,7 9\n$/);
  });
});
