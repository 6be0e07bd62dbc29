// The Kalman filter's arithmetic. Nothing else writes the state or its covariance.
import type { Covariance2 } from '../../wire/gnss/epoch.ts';
import type { Row } from './row.ts';

// Rounding cannot make the covariance negative while a measurement keeps this share of its innovation's variance.
const MIN_NOISE_SHARE = 1e-9;
/** The most states that one transition changes. */
const MAX_CHANGES = 8;
/** The two loops in which the filter spends its time take this many states at once. Its arrays are padded to suit. */
const BLOCK = 4;

/** One scalar measurement, linearised about the present state. */
export interface Observation {
  readonly row: Row;
  /** Measured minus predicted. */
  readonly innovation: number;
  /** The variance of its white noise. */
  readonly noise: number;
  readonly consider: Consider | null;
}

/** A partial Schmidt update: these states take only `share` of their correction, and keep a larger covariance. */
export interface Consider {
  readonly states: readonly number[];
  readonly share: number;
}

/** A state's next value, and that value's slopes against the present states. */
export interface Change {
  readonly state: number;
  readonly value: number;
  readonly row: Row;
}

/** Receives each change of the filter that a smoother must retrace. */
export interface KalmanLog {
  decayed(state: number, factor: number): void;
  propagated(changes: readonly Change[]): void;
  /** `variance` is that of the innovation. `gains` are those of a full update, and are valid only during the call. */
  updated(row: Row, gains: ArrayLike<number>, innovation: number, variance: number, consider: Consider | null): void;
}

/** Only the lower triangle of the covariance is stored, so it cannot lose its symmetry. */
export class Kalman {
  readonly x: ArrayLike<number>;
  /** The number of states in use. The rest of the capacity is skipped in every loop. */
  size: number;
  log: KalmanLog | null = null;
  readonly #x: number[];
  readonly #p: number[];
  readonly #stride: number;
  readonly #gains: number[];
  readonly #scratch: number[];

  constructor(size: number, capacity = size) {
    this.size = size;
    const stride = BLOCK * Math.ceil(capacity / BLOCK);
    this.#stride = stride;
    this.x = this.#x = zeros(capacity);
    this.#p = zeros(stride * stride);
    this.#gains = zeros(stride);
    this.#scratch = zeros(MAX_CHANGES * stride);
  }

  cov(i: number, j = i): number {
    return this.#p[cell(i, j, this.#stride)];
  }

  /** The covariance of the first two states, which are east and north in every profile. */
  positionCov(): Covariance2 {
    return [this.cov(0), this.cov(1, 0), this.cov(1)];
  }

  /** H x. */
  value(row: Row): number {
    let sum = 0;
    for (let k = 0; k < row.states.length; k++) sum += row.slopes[k] * this.#x[row.states[k]];
    return sum;
  }

  /** A P Bᵀ. */
  covariance(a: Row, b: Row = a): number {
    const p = this.#p;
    const stride = this.#stride;
    const { states, slopes } = b;
    let sum = 0;
    for (let k = 0; k < a.states.length; k++) {
      const i = a.states[k];
      // If both rows are the same, the sum is symmetric, so only half of the cross terms are computed and then doubled.
      const end = a === b ? k : states.length;
      let cross = 0;
      for (let l = 0; l < end; l++) cross += slopes[l] * p[cell(i, states[l], stride)];
      sum += a.slopes[k] * (a === b ? 2 * cross + slopes[k] * p[i * stride + i] : cross);
    }
    return sum;
  }

  /** H P Hᵀ for an east-north pair of rows, with a white noise on each. */
  pairCov(east: Row, north: Row, noise: number): Covariance2 {
    return [this.covariance(east) + noise, this.covariance(east, north), this.covariance(north) + noise];
  }

  /** Sets a state, to enforce a constraint, without changing its covariance. */
  set(i: number, value: number): void {
    this.#x[i] = value;
  }

  /** State i starts afresh, independent of all others. */
  reset(i: number, value: number, variance: number): void {
    this.decay(i, 0, variance);
    this.#x[i] = value;
  }

  /** State i becomes `factor` times itself, plus new noise. */
  decay(i: number, factor: number, noiseVariance: number): void {
    const p = this.#p;
    const stride = this.#stride;
    this.log?.decayed(i, factor);
    this.#x[i] *= factor;
    for (let j = 0; j < i; j++) p[i * stride + j] *= factor;
    for (let j = i + 1; j < this.size; j++) p[j * stride + i] *= factor;
    p[i * stride + i] = p[i * stride + i] * factor * factor + noiseVariance;
  }

  addCov(i: number, j: number, amount: number): void {
    this.#p[cell(i, j, this.#stride)] += amount;
  }

  /** Adds a noise that moves the states along `direction`. */
  addNoise({ states, slopes }: Row, variance: number): void {
    for (let k = 0; k < states.length; k++) {
      for (let l = 0; l < states.length; l++) {
        if (states[l] <= states[k]) this.addCov(states[k], states[l], variance * slopes[k] * slopes[l]);
      }
    }
  }

  /** x = f(x) and P = F P Fᵀ, where every state that is not listed stays as it is. */
  propagate(changes: readonly Change[]): void {
    const { size } = this;
    const p = this.#p;
    const stride = this.#stride;
    const products = this.#scratch;
    this.log?.propagated(changes);
    for (let c = 0; c < changes.length; c++) this.#timesCov(changes[c].row, c * stride);
    for (let c = 0; c < changes.length; c++) {
      const { state, value } = changes[c];
      this.#x[state] = value;
      for (let j = 0; j < state; j++) p[state * stride + j] = products[c * stride + j];
      for (let j = state; j < size; j++) p[j * stride + state] = products[c * stride + j];
    }
    for (let c = 0; c < changes.length; c++) {
      for (let d = 0; d <= c; d++) {
        const { states, slopes } = changes[d].row;
        let sum = 0;
        for (let k = 0; k < states.length; k++) sum += slopes[k] * products[c * stride + states[k]];
        p[cell(changes[c].state, changes[d].state, stride)] = sum;
      }
    }
  }

  /** Scalar updates about one linearisation point. They equal the EKF's single vector update, and invert nothing. */
  update(observations: readonly Observation[]): void {
    const before: number[] = [];
    for (const { row } of observations) before.push(this.value(row));
    for (let k = 0; k < observations.length; k++) {
      const observation = observations[k];
      this.#updateOne(observation, observation.innovation + before[k] - this.value(observation.row));
    }
  }

  /** An observation that is not finite changes nothing. */
  #updateOne({ row, noise, consider }: Observation, innovation: number): void {
    const { size } = this;
    const x = this.#x;
    const cross = this.#scratch;
    this.#timesCov(row, 0);
    let predicted = 0;
    for (let k = 0; k < row.states.length; k++) predicted += row.slopes[k] * cross[row.states[k]];
    const variance = predicted + Math.max(noise, MIN_NOISE_SHARE * predicted);
    if (!(variance > 0 && Number.isFinite(variance + innovation))) return;
    const gains = this.#gains;
    for (let i = 0; i < size; i++) {
      gains[i] = cross[i] / variance;
      x[i] += gains[i] * innovation;
    }
    for (let i = size; i % BLOCK !== 0; i++) gains[i] = 0;
    this.log?.updated(row, gains, innovation, variance, consider);
    subtractOuter(this.#p, this.#stride, size, gains, cross);
    if (!consider) return;
    const withheld = 1 - consider.share;
    for (const i of consider.states) {
      x[i] -= withheld * gains[i] * innovation;
      for (const j of consider.states) if (j <= i) this.addCov(i, j, withheld * withheld * gains[i] * cross[j]);
    }
  }

  /** Writes `row` times P into the scratch array, from `offset` on. */
  #timesCov({ states, slopes }: Row, offset: number): void {
    const { size } = this;
    const p = this.#p;
    const stride = this.#stride;
    const out = this.#scratch;
    for (let i = 0; i < size; i += BLOCK) {
      let sum0 = 0;
      let sum1 = 0;
      let sum2 = 0;
      let sum3 = 0;
      for (let k = 0; k < states.length; k++) {
        const state = states[k];
        const slope = slopes[k];
        // A state's covariances lie along its row as far as the diagonal, and from there down its column.
        let at = (state * stride + i) | 0;
        let step0 = 1;
        let step1 = 1;
        let step2 = 1;
        if (state <= i) {
          at = (i * stride + state) | 0;
          step0 = step1 = step2 = stride;
        } else if (state < i + 3) {
          step1 = state === i + 1 ? stride : 1;
          step2 = stride;
        }
        sum0 += slope * p[at];
        sum1 += slope * p[(at + step0) | 0];
        sum2 += slope * p[(at + step0 + step1) | 0];
        sum3 += slope * p[(at + step0 + step1 + step2) | 0];
      }
      out[offset + i] = sum0;
      out[offset + i + 1] = sum1;
      out[offset + i + 2] = sum2;
      out[offset + i + 3] = sum3;
    }
  }
}

/**
 * V8 runs the filter's loops a third faster on a plain array than on a Float64Array, provided that it stores the array
 * as doubles without holes. It does so for an array that has grown from a fraction.
 */
function zeros(length: number): number[] {
  const values = [0.5];
  while (values.length < length) values.push(0);
  return values.fill(0);
}

function cell(i: number, j: number, stride: number): number {
  return i > j ? i * stride + j : j * stride + i;
}

/** P -= a bᵀ on the lower triangle. `a` is zero from `size` on. */
function subtractOuter(p: number[], stride: number, size: number, a: readonly number[], b: readonly number[]): void {
  for (let i = 0; i < size; i += BLOCK) {
    const a0 = a[i];
    const a1 = a[i + 1];
    const a2 = a[i + 2];
    const a3 = a[i + 3];
    // States that are out of use, such as a free slot's, have no gain.
    if (a0 === 0 && a1 === 0 && a2 === 0 && a3 === 0) continue;
    // The few cells that this spills above the diagonal are never read.
    for (let j = 0, at = (i * stride) | 0; j < i + 4; j++, at = (at + 1) | 0) {
      const value = b[j];
      p[at] -= a0 * value;
      p[(at + stride) | 0] -= a1 * value;
      p[(at + 2 * stride) | 0] -= a2 * value;
      p[(at + 3 * stride) | 0] -= a3 * value;
    }
  }
}
