import { describe, expect, it } from 'vitest';
import { differenceOf, p95Share, standardErrors } from '../../benchmarks/bootstrap.ts';
import { positionError } from '../../src/analysis/score.ts';

/** One block for each error, which lasts for all of its rows. The ellipse's radius is 2.4 m. */
const blocksOf = (errorsM, rows = 1) =>
  errorsM.map((errorM) =>
    Array(rows).fill({ timeMs: 0, phase: 'poor', error: positionError(errorM, 0, [1, 0, 1]), roadDeg: null }),
  );

describe('the paired bootstrap', () => {
  it.each([1, 20])('gives the binomial standard error of a share, for blocks of %i equal rows', (rows) => {
    const halfOutside = Array.from({ length: 100 }, (_, block) => (block % 2 ? 1 : 9));
    const [error] = standardErrors(blocksOf(halfOutside, rows), blocksOf(Array(100).fill(1), rows), [
      differenceOf('inside'),
    ]);
    expect(Math.abs(error / Math.sqrt((0.5 * 0.5) / 100) - 1)).toBeLessThan(0.2);
  });

  it('finds no scatter in a change that is the same in every block, however much the blocks differ', () => {
    const errorsM = [1, 5, 20, 3, 80, 11];
    const [error] = standardErrors(blocksOf(errorsM.map((errorM) => errorM + 1)), blocksOf(errorsM), [
      differenceOf('median'),
    ]);
    expect(error).toBeCloseTo(0, 9);
  });

  it('finds scatter in the difference, but none in the share, if every error is halved', () => {
    const errorsM = [1, 5, 20, 3, 80, 11];
    const halved = blocksOf(errorsM.map((errorM) => errorM / 2));
    const [ofDifference, ofShare] = standardErrors(halved, blocksOf(errorsM), [differenceOf('p95'), p95Share]);
    expect(ofDifference).toBeGreaterThan(5);
    expect(ofShare).toBeCloseTo(0, 9);
  });

  it('gives no standard error from a few blocks', () => {
    expect(standardErrors(blocksOf([1, 2, 3]), blocksOf([2, 2, 2]), [differenceOf('median')])).toEqual([NaN]);
  });
});
