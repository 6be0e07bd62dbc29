// A link: the power of one beacon as a measurement of our position, by the log-distance model (equation 4).
import type { Beacon } from './inputs.ts';
import type { Caution, Row } from './kalman.ts';

/** The slope of 10 log10(x) against ln(x). */
export const DB_PER_NEPER = 10 / Math.LN10;

/** Linearised about the prediction, so that `measuredDb` ≈ `row` · state + noise. */
export interface Link {
  readonly beacon: Beacon;
  readonly row: Row;
  readonly measuredDb: number;
  readonly noiseDb2: number;
  readonly caution: Caution | null;
  /** Equation 5. */
  readonly innovationDb: number;
  /** Equation 6. */
  readonly varianceDb2: number;
  /** The link's Fisher information on our position is this vector times its own transpose (equation 8). */
  readonly sensitivityPerM: readonly [number, number];
}

/** Why a beacon gave no link. */
export interface Refusal {
  readonly verdict: 'rejected' | 'passed-over';
  readonly reason: string;
}

export function rejected(reason: string): Refusal {
  return { verdict: 'rejected', reason };
}

export function passedOver(reason: string): Refusal {
  return { verdict: 'passed-over', reason };
}

/** The normalised innovation q of Algorithm 1. */
export function normalisedInnovation(link: Link): number {
  return (link.innovationDb * link.innovationDb) / link.varianceDb2;
}

export function pathLossDb(exponent: number, distanceM: number): number {
  return exponent * DB_PER_NEPER * Math.log(distanceM);
}
