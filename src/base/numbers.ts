// Small functions of numbers: limits, interpolation and statistics.

/** The 95 % point of the chi-squared distribution with two degrees of freedom. It scales a covariance to its ellipse. */
export const CHI_SQUARED_95 = 5.991;

/** NaN stays NaN, so that it is noticed. */
export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Goes from `low` to `high` as `value` goes from `from` to `to`, and stays there beyond. */
export function ramp(value: number, from: number, to: number, low: number, high: number): number {
  return low + (high - low) * clamp((value - from) / (to - from), 0, 1);
}

/** One step of an exponential moving average with the time constant `memory`, for a sample that lasts `span`. */
export function smooth(mean: number, sample: number, span: number, memory: number): number {
  return mean + (sample - mean) * Math.min(1, span / memory);
}

/** Of at least one value. An even count gives the mean of the middle two. */
export function median(values: readonly number[]): number {
  const sorted = ascending(values);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** An even count gives the larger of the middle two. Use it where the mean of two clusters would fit neither. */
export function upperMedian(values: readonly number[]): number {
  return ascending(values)[values.length >> 1];
}

/** Up to this length, an insertion sort is faster than the built-in sort, which calls back for each comparison. */
const MAX_INSERTION_SORT = 64;

function ascending(values: readonly number[]): number[] {
  if (values.length > MAX_INSERTION_SORT) return values.toSorted((a, b) => a - b);
  const sorted = values.slice();
  for (let next = 1; next < sorted.length; next++) {
    let at = next;
    for (; at > 0 && sorted[at - 1] > values[next]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = values[next];
  }
  return sorted;
}

/** The value of nearest rank, or Infinity if there is none. A tie goes to the even rank. */
export function quantile(sorted: ArrayLike<number>, share: number): number {
  if (sorted.length === 0) return Infinity;
  const rank = share * (sorted.length - 1);
  return sorted[rank % 1 === 0.5 ? 2 * Math.round(rank / 2) : Math.round(rank)];
}

/** Keeps an evenly spaced sample of a stream of unknown length, in bounded memory. */
export class Decimator<T> {
  items: T[] = [];
  readonly #limit: number;
  #stride = 1;
  #offered = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  offer(item: T): void {
    if (this.#offered++ % this.#stride !== 0) return;
    this.items.push(item);
    if (this.items.length <= this.#limit) return;
    this.items = this.items.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }
}
