// The record that every measurement leaves, whether or not it was fused.

export type MeasurementKind =
  | 'gnss-position'
  | 'gnss-velocity'
  | 'standstill'
  | 'rssi'
  | 'proximity'
  | 'road-direction'
  | 'road-line'
  | 'road-speed';

/** `passed-over`: valid, but selection preferred other links. */
export type Verdict = 'fused' | 'passed-over' | 'rejected';

export interface Measurement {
  /** When it was measured: UTC since 1970. */
  readonly timeMs: number;
  readonly kind: MeasurementKind;
  readonly stationId: number | null;
  /** Measured minus predicted, in the measurement's own unit; the length, for a vector. */
  readonly innovation: number | null;
  readonly variance: number | null;
  /** The normalised squared innovation over the gate: above 1 fails. */
  readonly testRatio: number | null;
  readonly verdict: Verdict;
  /** Why it was not fused, in kebab case. */
  readonly reason: string | null;
}

/** A measurement of our own, which was fused unless a reason is given. */
export function ownMeasurement(
  timeMs: number,
  kind: MeasurementKind,
  innovation: number,
  variance: number,
  testRatio: number | null,
  reason: string | null = null,
): Measurement {
  const verdict = reason === null ? 'fused' : 'rejected';
  return { timeMs, kind, stationId: null, innovation, variance, testRatio, verdict, reason };
}
