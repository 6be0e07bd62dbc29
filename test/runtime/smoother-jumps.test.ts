// Where the smoother puts the error that a jump reveals, on made-up points.
import { expect, it } from 'vitest';
import { blockCov } from '../../src/positioning/kinematics.ts';
import { closeJumps } from '../../src/runtime/smoother/jumps.ts';

/**
 * An outage of 20 s on an eastward road, after which the fix is 30 m further north. `sigmaM` and `speedMps` give the
 * position's uncertainty and the speed at each time. Returns how far north the track is at a time, once it is closed.
 */
function closed(sigmaM, speedMps) {
  let eastM = 0;
  const points = Array.from({ length: 211 }, (_, at) => {
    const timeS = at / 10;
    eastM += (speedMps(timeS - 0.1) + speedMps(timeS)) / 20;
    const state = [eastM, timeS < 20 ? 0 : 30, speedMps(timeS), 0];
    const cov = blockCov([sigmaM(timeS) ** 2, 0, sigmaM(timeS) ** 2], [1e-4, 0, 1e-4]);
    const filtered = { timeMs: 100 * at, state: [...state], cov: [...cov], body: null };
    return { filtered, plane: null, hasFix: at === 0 || timeS >= 20, state, cov };
  });
  closeJumps(points);
  return (timeS) => points[Math.round(10 * timeS)].state[1];
}

it.each([
  ['was known to be in its lane', (timeS) => (timeS < 10 ? 1 : 10), () => 10],
  ['stood, before it may have set off unseen', (timeS) => Math.max(10, timeS), () => 0],
])('does not move the car while it %s', (_, sigmaM, speedMps) => {
  const northM = closed(sigmaM, speedMps);
  expect(northM(10)).toBeLessThan(0.1);
  expect(northM(15)).toBeGreaterThan(5);
  expect(northM(19.9)).toBeCloseTo(30, 1);
});
