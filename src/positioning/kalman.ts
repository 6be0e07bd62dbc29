// The Kalman filter's arithmetic, on typed arrays.
import type { Covariance2 } from '../wire/nmea/epoch.ts';

// Rounding cannot make the covariance negative while a measurement keeps this share of its innovation's variance.
const MIN_NOISE_SHARE = 1e-9;

/** One row of a measurement's Jacobian, with its zeros left out. */
export class Row {
  readonly states: number[] = [];
  readonly slopes: number[] = [];

  add(state: number, slope: number): this {
    if (slope !== 0) {
      this.states.push(state);
      this.slopes.push(slope);
    }
    return this;
  }

  addRow(row: Row, factor: number): this {
    for (let k = 0; k < row.states.length; k++) this.add(row.states[k], factor * row.slopes[k]);
    return this;
  }
}

/** The first `states` states take only `share` of a correction. */
export interface Caution {
  readonly states: number;
  readonly share: number;
}

/** Only the lower triangle of the covariance is stored, so it cannot lose its symmetry. */
export class Kalman {
  readonly x: Float64Array;
  /** The states in use. The rest cost no time. */
  size: number;
  readonly #p: Float64Array;
  readonly #stride: number;
  readonly #gains: Float64Array;
  readonly #scratch: Float64Array;

  constructor(size: number, capacity = size) {
    this.size = size;
    this.#stride = capacity;
    this.x = new Float64Array(capacity);
    this.#p = new Float64Array(capacity * capacity);
    this.#gains = new Float64Array(capacity);
    this.#scratch = new Float64Array(capacity * capacity);
  }

  cov(i: number, j: number): number {
    return this.#p[i > j ? i * this.#stride + j : j * this.#stride + i];
  }

  /** Of the first two states. */
  positionCov(): Covariance2 {
    return [this.cov(0, 0), this.cov(1, 0), this.cov(1, 1)];
  }

  addCov(i: number, j: number, amount: number): void {
    this.#p[i > j ? i * this.#stride + j : j * this.#stride + i] += amount;
  }

  /** Adds a variance along the unit vector (east, north) to the pair of states that starts at `first`. */
  addAlong(first: number, east: number, north: number, variance: number): void {
    this.addCov(first, first, variance * east * east);
    this.addCov(first + 1, first, variance * east * north);
    this.addCov(first + 1, first + 1, variance * north * north);
  }

  /** State i becomes `factor` times itself, plus new noise. */
  decay(i: number, factor: number, noiseVariance: number): void {
    const p = this.#p;
    const stride = this.#stride;
    this.x[i] *= factor;
    for (let j = 0; j < i; j++) p[i * stride + j] *= factor;
    for (let j = i + 1; j < this.size; j++) p[j * stride + i] *= factor;
    p[i * stride + i] = p[i * stride + i] * factor * factor + noiseVariance;
  }

  /** State i starts afresh, independent of all others. */
  reset(i: number, value: number, variance: number): void {
    this.decay(i, 0, variance);
    this.x[i] = value;
  }

  /** P = F P Fᵀ, where F acts on the first `count` states and is given row by row. The caller moves `x`. */
  transform(count: number, f: ArrayLike<number>): void {
    const p = this.#p;
    const stride = this.#stride;
    const product = this.#scratch;
    // First F times the leading rows of P, skipping F's many zeros.
    const size = this.size;
    product.fill(0, 0, count * size);
    for (let i = 0; i < count; i++) {
      for (let k = 0; k < count; k++) {
        const factor = f[i * count + k];
        if (factor === 0) continue;
        for (let j = 0; j < k; j++) product[i * size + j] += factor * p[k * stride + j];
        for (let j = k; j < size; j++) product[i * size + j] += factor * p[j * stride + k];
      }
    }
    for (let i = 0; i < count; i++) {
      for (let j = count; j < size; j++) p[j * stride + i] = product[i * size + j];
      for (let j = 0; j <= i; j++) {
        let sum = 0;
        for (let k = 0; k < count; k++) sum += product[i * size + k] * f[j * count + k];
        p[i * stride + j] = sum;
      }
    }
  }

  /** H x. */
  value(row: Row): number {
    let sum = 0;
    for (let k = 0; k < row.states.length; k++) sum += row.slopes[k] * this.x[row.states[k]];
    return sum;
  }

  /** A P Bᵀ. */
  covariance(a: Row, b: Row = a): number {
    let sum = 0;
    for (let k = 0; k < a.states.length; k++) {
      for (let l = 0; l < b.states.length; l++) sum += a.slopes[k] * b.slopes[l] * this.cov(a.states[k], b.states[l]);
    }
    return sum;
  }

  /** H P Hᵀ + R for an east-north pair of rows. */
  pairCov(east: Row, north: Row, noise: Covariance2): Covariance2 {
    return [
      this.covariance(east) + noise[0],
      this.covariance(east, north) + noise[1],
      this.covariance(north) + noise[2],
    ];
  }

  /**
   * Fuses one scalar. No matrix is inverted, and a measurement that is not finite changes nothing. The states that
   * `caution` names take only a share of their correction, and their covariance says so (a partial Schmidt update).
   */
  update(row: Row, innovation: number, noiseVariance: number, caution: Caution | null = null): void {
    const { x, size } = this;
    const p = this.#p;
    const stride = this.#stride;
    const cross = this.#scratch;
    for (let i = 0; i < size; i++) cross[i] = 0;
    for (let k = 0; k < row.states.length; k++) {
      const state = row.states[k];
      const slope = row.slopes[k];
      for (let i = 0; i < state; i++) cross[i] += slope * p[state * stride + i];
      for (let i = state; i < size; i++) cross[i] += slope * p[i * stride + state];
    }
    let predicted = 0;
    for (let k = 0; k < row.states.length; k++) predicted += row.slopes[k] * cross[row.states[k]];
    const variance = predicted + Math.max(noiseVariance, MIN_NOISE_SHARE * predicted);
    if (!(variance > 0 && Number.isFinite(variance + innovation))) return;
    const gains = this.#gains;
    for (let i = 0; i < size; i++) {
      const share = caution && i < caution.states ? caution.share : 1;
      x[i] += (share * cross[i] * innovation) / variance;
      gains[i] = (share * (2 - share) * cross[i]) / variance;
    }
    subtractOuter(p, stride, size, gains, cross);
  }

  /** Fuses a pair with correlated noise (east-east, east-north, north-north), as two independent scalars. */
  updatePair(east: Row, north: Row, eastValue: number, northValue: number, noise: Covariance2): void {
    this.update(east, eastValue - this.value(east), noise[0]);
    const share = noise[1] / noise[0];
    const rest = share === 0 ? north : new Row().addRow(north, 1).addRow(east, -share);
    this.update(rest, northValue - share * eastValue - this.value(rest), noise[2] - share * noise[1]);
  }
}

/** P -= a bᵀ on the lower triangle. The filter spends most of its time here, so it takes four rows at once. */
function subtractOuter(p: Float64Array, stride: number, size: number, a: Float64Array, b: Float64Array): void {
  let i = 0;
  for (; i + 3 < size; i += 4) {
    const a0 = a[i];
    const a1 = a[i + 1];
    const a2 = a[i + 2];
    const a3 = a[i + 3];
    // The few cells that this spills above the diagonal are never read.
    for (let j = 0, at = (i * stride) | 0; j < i + 4; j++, at = (at + 1) | 0) {
      const value = b[j];
      p[at] -= a0 * value;
      p[(at + stride) | 0] -= a1 * value;
      p[(at + 2 * stride) | 0] -= a2 * value;
      p[(at + 3 * stride) | 0] -= a3 * value;
    }
  }
  for (; i < size; i++) for (let j = 0; j <= i; j++) p[i * stride + j] -= a[i] * b[j];
}
