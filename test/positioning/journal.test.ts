// The smoother's arithmetic against a plain Rauch-Tung-Striebel smoother, in mathjs.
import { add, diag, identity, inv, multiply, subtract, transpose } from 'mathjs';
import { expect, it } from 'vitest';
import { Random } from '../../src/base/random.ts';
import { observation } from '../../src/positioning/filter/fusion.ts';
import { Adjoint, Journal, PageStore } from '../../src/positioning/filter/journal.ts';
import { Kalman } from '../../src/positioning/filter/kalman.ts';
import { Row } from '../../src/positioning/filter/row.ts';
import { largestGap } from '../support/plane.ts';

const SIZE = 7;
const STEPS = 12;
const eye = () => identity(SIZE).toArray();
const sandwich = (a, p) => multiply(multiply(a, p), transpose(a));
const rowOf = (slopes) => slopes.reduce((row, slope, i) => row.add(i, slope), new Row());

/** Runs the filter and the textbook's side by side, through transitions, a decay, a reset and updates. */
function filterBoth(random) {
  const vector = (sigma = 1) => Array.from({ length: SIZE }, () => random.normal(sigma));
  const kalman = new Kalman(SIZE, SIZE + 3);
  const [journal, store] = [new Journal(kalman), new PageStore(2 ** 16)];
  let [x, p] = [vector(), eye()];
  for (const [i, value] of x.entries()) kalman.reset(i, value, 1);
  return Array.from({ length: STEPS }, (_, step) => {
    const changed = [0, 3, 5, 1];
    const moving = eye().map((row, i) => (changed.includes(i) ? add(row, vector(0.3)) : row));
    const moved = multiply(moving, x);
    kalman.propagate(changed.map((state) => ({ state, value: moved[state], row: rowOf(moving[state]) })));
    const factors = [1, 1, 0.8, 1, 1, 1, step === 5 ? 0 : 1];
    for (const [state, factor] of factors.entries()) kalman.decay(state, factor, 0.2);
    const f = multiply(diag(factors), moving);
    const prior = { x: multiply(f, x), p: add(sandwich(f, p), multiply(0.2, eye())) };

    const [h, z] = [[vector(), vector()], vector().slice(0, 2)];
    const innovation = subtract(z, multiply(h, prior.x));
    kalman.update(h.map((slopes, k) => observation(rowOf(slopes), innovation[k], 1 + k)));
    const gain = multiply(multiply(prior.p, transpose(h)), inv(add(sandwich(h, prior.p), diag([1, 2]))));
    x = add(prior.x, multiply(gain, innovation));
    p = multiply(subtract(eye(), multiply(gain, h)), prior.p);
    return { f, prior, x, p, page: journal.takePage(store) };
  });
}

it.each([1, 2, 3])('smooths as Rauch, Tung and Striebel do, with seed %d', (seed) => {
  const steps = filterBoth(new Random(seed));
  const adjoint = new Adjoint(SIZE + 3);
  let smoothed = steps.at(-1);
  for (let at = STEPS - 1; at >= 0; at--) {
    const [{ x, p, page }, next] = [steps[at], steps[at + 1]];
    if (next) {
      const gain = multiply(multiply(p, transpose(next.f)), inv(next.prior.p));
      smoothed = {
        x: add(x, multiply(gain, subtract(smoothed.x, next.prior.x))),
        p: add(p, sandwich(gain, subtract(smoothed.p, next.prior.p))),
      };
    }
    const { offset, reduction } = adjoint.rewind(page);
    const expected = subtract(p, smoothed.p).flatMap((row, i) => (i < 4 ? row.slice(0, 4) : []));
    expect(largestGap(subtract(smoothed.x, x).slice(0, 4), offset)).toBeLessThan(1e-9);
    expect(largestGap(expected, reduction)).toBeLessThan(1e-9);
    if (next) expect(reduction[0]).toBeGreaterThan(1e-3);
  }
});

it.each([0, 0.3])(
  'treats earlier positions as a filter with copies of them would, at a Schmidt share of %d',
  (share) => {
    // The reference is the filter itself, with the first four states copied into its last four, which then stay still.
    const random = new Random(4);
    const vector = (sigma = 1) => Array.from({ length: SIZE }, () => random.normal(sigma));
    const [kalman, augmented] = [new Kalman(SIZE), new Kalman(SIZE + 4)];
    const first = [0, 1, 2, 3];
    const copies = first.map((state) => SIZE + state);
    for (let state = 0; state < SIZE; state++) {
      const direction = rowOf(vector());
      for (const filter of [kalman, augmented]) filter.addNoise(direction, 1);
    }
    augmented.propagate(first.map((state) => ({ state: SIZE + state, value: 0, row: Row.of(state) })));
    const covOfCopies = () => copies.flatMap((i) => copies.map((j) => augmented.cov(i, j)));
    const covBefore = covOfCopies();
    const [journal, store] = [new Journal(kalman), new PageStore(2 ** 16)];
    const start = journal.takePage(store);
    for (let step = 0; step < STEPS; step++) {
      const [moving, h, innovation] = [rowOf(vector(0.3)).add(step % SIZE), rowOf(vector()), random.normal(1)];
      for (const [filter, states] of [
        [kalman, [...first, 4]],
        [augmented, [...first, 4, ...copies]],
      ]) {
        filter.propagate([{ state: step % SIZE, value: filter.value(moving), row: moving }]);
        filter.addNoise(moving, 0.2);
        filter.update([observation(h, innovation, 1, step % 3 === 2 ? null : { states, share })]);
      }
    }
    const adjoint = new Adjoint(SIZE);
    adjoint.rewind(journal.takePage(store));
    const { offset, reduction } = adjoint.rewind(start);
    expect(largestGap(Array.from(augmented.x).slice(SIZE), offset)).toBeLessThan(1e-9);
    expect(largestGap(subtract(covBefore, covOfCopies()), reduction)).toBeLessThan(1e-9);
    expect(reduction[0]).toBeGreaterThan(1e-3);
  },
);

it('keeps pages whole when their store overflows, and when they move to its start', () => {
  const made = (n) => ({ entries: Float64Array.of(n, n + 0.1, n + 0.2), covRows: Float64Array.of(-n) });
  const store = new PageStore(10 * Float64Array.BYTES_PER_ELEMENT);
  const pages = [1, 2, 3].map((n) => store.keep(made(n)));
  expect(pages).toEqual([1, 2, 3].map(made));
  store.clear();
  const moved = [...pages.slice(1), made(4)].map((page) => store.keep(page));
  expect(moved).toEqual([2, 3, 4].map(made));
  expect(moved[1].entries.buffer).toBe(pages[0].entries.buffer);
});
