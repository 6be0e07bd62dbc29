// Small functions of one number that the models share.
import { clamp } from './clamp.ts';

/** Moves a running mean towards a sample that covers `span` of the mean's `memory`. */
export function smooth(mean: number, sample: number, span: number, memory: number): number {
  return mean + (sample - mean) * Math.min(1, span / memory);
}

/** Goes from `low` to `high` as `value` goes from `from` to `to`, and stays there beyond. */
export function ramp(value: number, from: number, to: number, low: number, high: number): number {
  return low + (high - low) * clamp((value - from) / (to - from), 0, 1);
}

/** Of at least one value. */
export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}
