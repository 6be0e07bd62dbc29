// Estimates how much of the difference between two builds' scores is chance, by a paired block bootstrap.
//
// An error lasts for many seconds, so single rows are not independent, but whole outages nearly are. Each resample draws
// as many blocks as there are, with replacement, and scores both builds on the same draw.
import { type Comparison, type Score, score } from '../src/analysis/score.ts';
import { Random } from '../src/base/random.ts';

/** This many give a standard error to within about 7 %. */
const RESAMPLES = 100;
const SEED = 1;
/** With fewer blocks than this, the resamples are too alike to show the scatter. */
const MIN_BLOCKS = 5;

/** The comparisons of one outage, or of one stretch of time with a fix. */
export type Block = readonly Comparison[];

/** A figure that compares the two builds. */
type Contrast = (our: Score, their: Score) => number;

export function differenceOf(figure: keyof Score): Contrast {
  return (our, their) => our[figure] - their[figure];
}

export const p95Share: Contrast = (our, their) => our.p95 / their.p95;

/**
 * The standard error of each figure. `ours[i]` and `theirs[i]` must be the same stretch of the same drive. NaN if the
 * blocks are too few.
 */
export function standardErrors(
  ours: readonly Block[],
  theirs: readonly Block[],
  figures: readonly Contrast[],
): number[] {
  if (ours.length < MIN_BLOCKS) return figures.map(() => NaN);
  const random = new Random(SEED);
  const resampled = Array.from({ length: RESAMPLES }, () => {
    const draw = ours.map(() => random.index(ours.length));
    const [our, their] = [ours, theirs].map((blocks) => score(draw.flatMap((block) => blocks[block])));
    return figures.map((figure) => figure(our, their));
  });
  return figures.map((_, figure) => {
    const values = resampled.map((ofResample) => ofResample[figure]);
    const mean = values.reduce((sum, value) => sum + value) / RESAMPLES;
    return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (RESAMPLES - 1));
  });
}
