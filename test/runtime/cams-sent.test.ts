import { expect, it } from 'vitest';
import { play, unitOf } from '../support/unit.ts';

it('counts no CAM that the interface dropped, and never counts down', () => {
  const unit = unitOf({ beacon: { rate: 'fixed' } }, { transmit: true });
  const isDown = (atMs) => atMs < 1000 || (atMs >= 2000 && atMs < 3000);
  const refusedAtMs = 1500;
  const counts = [];
  let failed = false;
  let sent = 0;
  for (let atMs = 0; atMs <= 4000; atMs += 100) {
    const devices = [{ device: 'transmit', state: isDown(atMs) ? 'down' : 'up', detail: '' }];
    const drops = failed ? { 'transmit-failed': 1 } : undefined;
    const [{ camFrame }] = play(unit, atMs / 1000, (atMs + 1) / 1000, () => ({ devices, drops }));
    failed = camFrame !== null && (isDown(atMs) || atMs === refusedAtMs);
    if (camFrame && !failed) sent++;
    counts.push(unit.health().counts.camsSent);
  }
  expect([counts[9], counts[19], counts[29], counts[40]]).toEqual([0, 9, 9, sent]);
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
});
