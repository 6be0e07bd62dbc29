// How the smoother allows for wrong models, on made-up points.
import { describe, expect, it } from 'vitest';
import { blockCov } from '../../src/positioning/kinematics.ts';
import { doubtAveraging, doubtOutages } from '../../src/runtime/smoother/doubts.ts';

/** The smoother has moved each point east, and shrunk its variance from `fromM2` to 9 m². */
const pointsOf = (moves, everyMs = 10_000) =>
  moves.map(([eastM, hasFix, fromM2 = 25], at) => ({
    hasFix,
    filtered: { timeMs: at * everyMs, state: [0, 0, 0, 0], cov: blockCov([fromM2, 0, fromM2], [1, 0, 1]) },
    state: [eastM, 0, 0, 0],
    cov: blockCov([9, 0, 9], [1, 0, 1]),
  }));
const fix = (eastM, fromM2) => [eastM, true, fromM2];
const outage = (eastM, fromM2) => [eastM, false, fromM2];

/** Each point's move and variances afterwards. */
function after(doubt, points) {
  doubt(points);
  return points.map(({ state, cov }) => [state[0], cov[0], cov[5]].map((value) => Number(value.toFixed(6))));
}

describe('with a fix', () => {
  it("half of a slow move is taken back, and the ellipse is the filter's", () => {
    expect(after(doubtAveraging, pointsOf([fix(2), fix(-30)]))).toEqual([
      [1, 25, 25],
      [-15, 25, 25],
    ]);
  });

  it("a quick move stays, since it removes the filter's noise", () => {
    const moves = Array.from({ length: 401 }, (_, at) => fix(at % 2 ? 1 : 3));
    const [high, low] = after(doubtAveraging, pointsOf(moves, 100)).slice(200);
    expect(high[0]).toBeCloseTo(2, 2);
    expect(low[0]).toBeCloseTo(0, 2);
  });

  it('an outage gets a blend of the moves at its ends, and the fall of variance from before it', () => {
    expect(after(doubtAveraging, pointsOf([fix(2, 11), outage(100, 900), fix(6, 15)]))[1]).toEqual([98, 11, 11]);
  });
});

describe('an outage', () => {
  it("keeps its ellipses if the filter's explain every move", () => {
    expect(after(doubtOutages, pointsOf([outage(7), outage(14, 100), fix(50)])).map(([, m2]) => m2)).toEqual([9, 9, 9]);
  });

  it("is widened by its worst surprise, stays below the filter's size, and leaves the next outage alone", () => {
    const points = pointsOf([outage(0), outage(30, 100), outage(0, 100), fix(0), outage(0, 100)]);
    expect(after(doubtOutages, points).map(([, m2]) => m2)).toEqual([21, 40.5, 40.5, 9, 9]);
  });
});
