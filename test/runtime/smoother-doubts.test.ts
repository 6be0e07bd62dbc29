// How much of its shrinking the smoothed ellipse keeps.
import { expect, it } from 'vitest';
import { blockCov } from '../../src/positioning/kinematics.ts';
import { doubtAveraging } from '../../src/runtime/smoother/averaging.ts';

/** The smoother has moved this point east, and shrunk its variance from 25 m² to 9 m². */
const point = (eastM, hasFix = true) => ({
  hasFix,
  filtered: { state: [0, 0, 0, 0], cov: blockCov([25, 0, 25], [1, 0, 1]) },
  state: [eastM, 0, 0, 0],
  cov: blockCov([9, 0, 9], [1, 0, 1]),
});

function variancesM2(points) {
  doubtAveraging(points);
  return points.map(({ cov }) => [cov[0], cov[5]].map((value) => Number(value.toFixed(6))));
}

it("widens only along the move, and never beyond the filter's ellipse", () => {
  expect(variancesM2([point(0), point(2), point(-30)])).toEqual([
    [9, 9],
    [13, 9],
    [25, 9],
  ]);
});

it('gives an outage a blend of its ends, however far its own points moved', () => {
  expect(variancesM2([point(2), point(100, false), point(4)])[1]).toEqual([19, 9]);
});

it('leaves alone a point that the smoother could not improve', () => {
  const last = point(0);
  expect(variancesM2([{ ...last, cov: last.filtered.cov.slice() }])).toEqual([[25, 25]]);
});
