import { expect, it } from 'vitest';
import { paced } from '../../drivers/paced.ts';

const TICKS = Array.from({ length: 11 }, (_, index) => ({ atMs: 100 * index, gnss: [], frames: [] }));

it('gives the same ticks, none before its time', async () => {
  const startMs = performance.now();
  const ticks = [];
  for await (const tick of paced({ ticks: () => TICKS, stop() {} }, 5).ticks()) {
    // Timers round to whole milliseconds.
    expect(performance.now() - startMs).toBeGreaterThan(tick.atMs / 5 - 2);
    ticks.push(tick);
  }
  expect(ticks).toEqual(TICKS);
});

it('stops in the middle of a wait, and stops the driver behind it', async () => {
  let stops = 0;
  const driver = paced({ ticks: () => TICKS, stop: () => stops++ }, 0.0001);
  const ticks = driver.ticks();
  await ticks.next();
  const second = ticks.next();
  driver.stop();
  expect([(await second).done, stops]).toEqual([true, 1]);
});
