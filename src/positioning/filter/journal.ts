// The modified Bryson-Frazier smoother (Bierman, 1973). A `Journal` records what the filter does, and an `Adjoint` reads
// that backwards. The result equals that of the Rauch-Tung-Striebel smoother, but no covariance is inverted, so states
// may be reset, or be known exactly.
//
// Process noise and constraints need no entry, because they leave the adjoint as it is.
import type { Change, Consider, Kalman, KalmanLog } from './kalman.ts';
import type { Row } from './row.ts';
import { EAST } from './states.ts';

/** Only the first states are smoothed. In both profiles, they give the position and the velocity. */
const SMOOTHED_STATES = 4;

/** The loop in which the smoother spends its time takes this many states at once. Its arrays are padded to suit. */
const BLOCK = 4;

const DECAY = 0;
const PROPAGATE = 1;
const UPDATE = 2;

/** What the filter did in one step, and how it stood afterwards. */
export interface JournalPage {
  /** Each entry ends in three numbers: where it starts, its kind, and how many states were in use. */
  readonly entries: Float64Array;
  /** The rows of the covariance that belong to the smoothed states, one after the other. */
  readonly covRows: Float64Array;
}

/** What later measurements add to the filter's knowledge of the smoothed states. */
export interface Correction {
  /** To be added to the states. */
  readonly offset: number[];
  /** To be subtracted from their covariance, row by row. */
  readonly reduction: number[];
}

/**
 * Keeps pages one after the other in a single buffer, of which only the part in use takes memory. With an array for each
 * page, old pages would pile up until the next full garbage collection, and their memory would never go back to the system.
 */
export class PageStore {
  readonly #numbers: Float64Array;
  #length = 0;

  constructor(capacityBytes: number) {
    this.#numbers = new Float64Array(capacityBytes / Float64Array.BYTES_PER_ELEMENT);
  }

  /** Returns a copy of the page. One that does not fit gets arrays of its own. */
  keep({ entries, covRows }: JournalPage): JournalPage {
    return { entries: this.#copy(entries), covRows: this.#copy(covRows) };
  }

  /** Frees all pages. Those that are still needed must at once be kept again, in their order. */
  clear(): void {
    this.#length = 0;
  }

  #copy(numbers: Float64Array): Float64Array {
    const start = this.#length;
    this.#length += numbers.length;
    if (this.#length > this.#numbers.length) return numbers.slice();
    this.#numbers.set(numbers, start);
    return this.#numbers.subarray(start, this.#length);
  }
}

export class Journal implements KalmanLog {
  readonly kalman: Kalman;
  #numbers = new Float64Array(1024);
  #length = 0;

  /** Starts to record this filter. */
  constructor(kalman: Kalman) {
    this.kalman = kalman;
    kalman.log = this;
  }

  decayed(state: number, factor: number): void {
    const start = this.#length;
    this.#add(state);
    this.#add(factor);
    this.#endEntry(start, DECAY);
  }

  propagated(changes: readonly Change[]): void {
    const start = this.#length;
    for (const { state, row } of changes) {
      this.#add(state);
      this.#addRow(row);
    }
    this.#endEntry(start, PROPAGATE);
  }

  /**
   * Where a Schmidt update gives the position only the share s of its correction, earlier positions get no more. Their
   * variance then falls by 1 - (1 - s)² of the full amount, and so does their covariance with the considered states.
   */
  updated(row: Row, gains: ArrayLike<number>, innovation: number, variance: number, consider: Consider | null): void {
    const start = this.#length;
    const share = consider?.states.includes(EAST) ? consider.share : 1;
    const effect = share * (2 - share);
    this.#add((share * innovation) / variance);
    this.#add(effect / variance);
    for (let i = 0; i < this.kalman.size; i++) this.#add(gains[i]);
    if (consider) for (const state of consider.states) this.#numbers[start + 2 + state] *= effect;
    this.#addRow(row);
    this.#endEntry(start, UPDATE);
  }

  /** Moves all that was recorded since the last page into the store. */
  takePage(store: PageStore): JournalPage {
    const { kalman } = this;
    const end = this.#length;
    for (let i = 0; i < SMOOTHED_STATES; i++) for (let j = 0; j < kalman.size; j++) this.#add(kalman.cov(i, j));
    const numbers = this.#numbers.subarray(0, this.#length);
    this.#length = 0;
    return store.keep({ entries: numbers.subarray(0, end), covRows: numbers.subarray(end) });
  }

  #add(value: number): void {
    if (this.#length === this.#numbers.length) {
      const larger = new Float64Array(2 * this.#length);
      larger.set(this.#numbers);
      this.#numbers = larger;
    }
    this.#numbers[this.#length++] = value;
  }

  /** A row is stored as its number of terms, and then each term's state and slope. */
  #addRow({ states, slopes }: Row): void {
    this.#add(states.length);
    for (let k = 0; k < states.length; k++) {
      this.#add(states[k]);
      this.#add(slopes[k]);
    }
  }

  #endEntry(start: number, kind: number): void {
    this.#add(start);
    this.#add(kind);
    this.#add(this.kalman.size);
  }
}

/** The vector λ and the matrix Λ, with which the smoothed state is x + P λ, and its covariance is P - P Λ P. */
export class Adjoint {
  readonly #stride: number;
  readonly #vector: Float64Array;
  /** The lower triangular L of Λ = L + Lᵀ, whose diagonal is half of Λ's. */
  readonly #matrix: Float64Array;
  readonly #gains: Float64Array;
  readonly #product: Float64Array;
  /** The matrix's columns of the states that one transition changes. */
  readonly #columns: Float64Array;

  /** Starts at the end of a journal, where nothing later is known. `capacity` is the most states that the filter has. */
  constructor(capacity: number) {
    const stride = BLOCK * Math.ceil(capacity / BLOCK);
    this.#stride = stride;
    this.#vector = new Float64Array(stride);
    this.#matrix = new Float64Array(stride * stride);
    this.#gains = new Float64Array(stride);
    this.#product = new Float64Array(stride);
    this.#columns = new Float64Array(stride * stride);
  }

  /** Call with each page, from the last to the first. Returns the correction for the end of that page. */
  rewind({ entries, covRows }: JournalPage): Correction {
    const correction = this.#correction(covRows);
    for (let end = entries.length; end > 0; end = entries[end - 3] | 0) {
      const start = entries[end - 3] | 0;
      const kind = entries[end - 2];
      const size = entries[end - 1] | 0;
      if (kind === DECAY) this.#decay(entries[start] | 0, entries[start + 1], size);
      else if (kind === UPDATE) this.#update(entries, start, size);
      else this.#propagate(entries, start, end - 3, size);
    }
    return correction;
  }

  /** P λ and P Λ P. One sweep over Λ serves all four states. */
  #correction(p: Float64Array): Correction {
    const size = p.length / SMOOTHED_STATES;
    const matrix = this.#matrix;
    const offset = [0, 0, 0, 0];
    const half = new Float64Array(SMOOTHED_STATES * SMOOTHED_STATES);
    for (let i = 0; i < size; i++) {
      let sum0 = 0;
      let sum1 = 0;
      let sum2 = 0;
      let sum3 = 0;
      for (let j = 0, at = i * this.#stride; j <= i; j++, at++) {
        const value = matrix[at];
        sum0 += value * p[j];
        sum1 += value * p[size + j];
        sum2 += value * p[2 * size + j];
        sum3 += value * p[3 * size + j];
      }
      for (let a = 0; a < SMOOTHED_STATES; a++) {
        const cov = p[a * size + i];
        offset[a] += cov * this.#vector[i];
        half[4 * a] += cov * sum0;
        half[4 * a + 1] += cov * sum1;
        half[4 * a + 2] += cov * sum2;
        half[4 * a + 3] += cov * sum3;
      }
    }
    const reduction: number[] = [];
    for (let a = 0; a < 4; a++) for (let b = 0; b < 4; b++) reduction.push(half[4 * a + b] + half[4 * b + a]);
    return { offset, reduction };
  }

  #decay(state: number, factor: number, size: number): void {
    const matrix = this.#matrix;
    const stride = this.#stride;
    this.#vector[state] *= factor;
    for (let j = 0; j <= state; j++) matrix[state * stride + j] *= factor;
    for (let j = state; j < size; j++) matrix[j * stride + state] *= factor;
  }

  /** λ = Cᵀ λ + Hᵀ ν / S and Λ = Cᵀ Λ C + Hᵀ H / S, where C = I - K H, and ν is the innovation with variance S. */
  #update(entries: Float64Array, start: number, size: number): void {
    const gains = this.#gains;
    const product = this.#product;
    const row = start + 2 + size;
    for (let i = 0; i < size; i++) gains[i] = entries[start + 2 + i];
    for (let i = size; i % BLOCK !== 0; i++) gains[i] = 0;
    negatedProduct(this.#matrix, this.#stride, size, gains, product);
    // With u = -Λ K + Hᵀ (Kᵀ Λ K + 1 / S) / 2, the change of Λ is u H + Hᵀ uᵀ.
    let pull = entries[start];
    let weight = entries[start + 1];
    for (let i = 0; i < size; i++) {
      pull -= gains[i] * this.#vector[i];
      weight -= gains[i] * product[i];
    }
    addRowTo(product, 0, entries, row, weight / 2);
    addRowTo(this.#vector, 0, entries, row, pull);
    this.#addSymmetric(product, 0, entries, row, size);
  }

  /** λ = Fᵀ λ and Λ = Fᵀ Λ F. The changed states are first taken out, and then put back along their rows of F. */
  #propagate(entries: Float64Array, start: number, end: number, size: number): void {
    const matrix = this.#matrix;
    const stride = this.#stride;
    const columns = this.#columns;
    const states: number[] = [];
    const rows: number[] = [];
    for (let at = start; at < end; at += 2 + 2 * (entries[at + 1] | 0)) {
      states.push(entries[at] | 0);
      rows.push(at + 1);
    }
    const pulls = states.map((state) => this.#vector[state]);
    for (let c = 0; c < states.length; c++) {
      const state = states[c];
      for (let j = 0; j < state; j++) columns[c * stride + j] = matrix[state * stride + j];
      for (let j = state; j < size; j++) columns[c * stride + j] = matrix[j * stride + state];
      columns[c * stride + state] *= 2;
    }
    for (const state of states) this.#decay(state, 0, size);
    const among = this.#product;
    for (let c = 0; c < states.length; c++) {
      for (let d = 0; d < states.length; d++) {
        among[d] = columns[c * stride + states[d]];
        columns[c * stride + states[d]] = 0;
      }
      for (let d = 0; d <= c; d++) addRowTo(columns, c * stride, entries, rows[d], d < c ? among[d] : among[d] / 2);
      addRowTo(this.#vector, 0, entries, rows[c], pulls[c]);
      this.#addSymmetric(columns, c * stride, entries, rows[c], size);
    }
  }

  /** Λ += u H + Hᵀ uᵀ, where u starts at `from` in `dense`, and H is the stored row that starts at `row`. */
  #addSymmetric(dense: Float64Array, from: number, entries: Float64Array, row: number, size: number): void {
    const matrix = this.#matrix;
    const stride = this.#stride;
    for (let at = row + 1, end = at + 2 * entries[row]; at < end; at += 2) {
      const state = entries[at] | 0;
      const slope = entries[at + 1];
      for (let j = 0; j <= state; j++) matrix[state * stride + j] += slope * dense[from + j];
      for (let j = state + 1; j < size; j++) matrix[j * stride + state] += slope * dense[from + j];
    }
  }
}

/** out = -(L + Lᵀ) v, for a lower triangular L. `v` is zero from `size` on. */
function negatedProduct(lower: Float64Array, stride: number, size: number, v: Float64Array, out: Float64Array): void {
  for (let i = 0; i < size; i += BLOCK) {
    const v0 = v[i];
    const v1 = v[i + 1];
    const v2 = v[i + 2];
    const v3 = v[i + 3];
    let sum0 = 0;
    let sum1 = 0;
    let sum2 = 0;
    let sum3 = 0;
    out[i] = out[i + 1] = out[i + 2] = out[i + 3] = 0;
    for (let j = 0, at = (i * stride) | 0; j < i + BLOCK; j++, at = (at + 1) | 0) {
      const value = v[j];
      const cell0 = lower[at];
      const cell1 = lower[(at + stride) | 0];
      const cell2 = lower[(at + 2 * stride) | 0];
      const cell3 = lower[(at + 3 * stride) | 0];
      sum0 += cell0 * value;
      sum1 += cell1 * value;
      sum2 += cell2 * value;
      sum3 += cell3 * value;
      out[j] -= cell0 * v0 + cell1 * v1 + (cell2 * v2 + cell3 * v3);
    }
    out[i] -= sum0;
    out[i + 1] -= sum1;
    out[i + 2] -= sum2;
    out[i + 3] -= sum3;
  }
}

/** Adds `factor` times the stored row that starts at `row` to the vector that starts at `from` in `dense`. */
function addRowTo(dense: Float64Array, from: number, entries: Float64Array, row: number, factor: number): void {
  for (let at = row + 1, end = at + 2 * entries[row]; at < end; at += 2) {
    dense[from + (entries[at] | 0)] += factor * entries[at + 1];
  }
}
