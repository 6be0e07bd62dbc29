// Tests and fuses every measurement other than a link, and logs the verdict.
import type { Covariance2 } from '../../wire/gnss/epoch.ts';
import type { Measurement, MeasurementKind } from '../measurement.ts';
import type { Consider, Kalman, Observation } from './kalman.ts';
import { Row } from './row.ts';

/** Chi-squared's 99.9 % points, by degrees of freedom. */
export const GATES = [0, 10.8, 13.8, 16.3, 18.5] as const;

/** One aiding measurement, split into scalars with independent noises. Building it does not change the filter. */
export interface Aid {
  readonly kind: MeasurementKind;
  readonly timeMs: number;
  readonly parts: readonly Observation[];
}

export function observation(
  row: Row,
  innovation: number,
  noise: number,
  consider: Consider | null = null,
): Observation {
  return { row, innovation, noise, consider };
}

/** An east-north pair with correlated noise, as two independent scalars along the axes of that noise. */
export function pair(east: Row, north: Row, eastward: number, northward: number, noise: Covariance2): Observation[] {
  const majorRad = Math.atan2(2 * noise[1], noise[0] - noise[2]) / 2;
  const along = (cos: number, sin: number): Observation =>
    observation(
      new Row().addRow(east, cos).addRow(north, sin),
      cos * eastward + sin * northward,
      noise[0] * cos * cos + 2 * noise[1] * cos * sin + noise[2] * sin * sin,
    );
  return [along(Math.cos(majorRad), Math.sin(majorRad)), along(-Math.sin(majorRad), Math.cos(majorRad))];
}

/** H P Hᵀ + R, as its lower triangle. */
export function innovationCov(kalman: Kalman, parts: readonly Observation[]): number[][] {
  const cov: number[][] = [];
  for (let i = 0; i < parts.length; i++) {
    const { row, noise } = parts[i];
    const line: number[] = [];
    for (let j = 0; j < i; j++) line.push(kalman.covariance(row, parts[j].row));
    line.push(kalman.covariance(row) + noise);
    cov.push(line);
  }
  return cov;
}

/** The squared Mahalanobis length of the innovations, and the logarithm of their covariance's determinant. */
export function mahalanobis(
  parts: readonly Observation[],
  cov: readonly number[][],
): { square: number; logDet: number } {
  // Most measurements are scalars, which need no Cholesky factor.
  if (parts.length === 1) return { square: parts[0].innovation ** 2 / cov[0][0], logDet: Math.log(cov[0][0]) };
  const factor = cov.map((row) => row.slice());
  const whitened: number[] = [];
  let square = 0;
  let logDet = 0;
  for (let i = 0; i < factor.length; i++) {
    const row = factor[i];
    let rest = parts[i].innovation;
    for (let j = 0; j <= i; j++) {
      for (let k = 0; k < j; k++) row[j] -= row[k] * factor[j][k];
      row[j] = j < i ? row[j] / factor[j][j] : Math.sqrt(Math.max(row[j], Number.EPSILON * cov[i][i]));
      if (j < i) rest -= row[j] * whitened[j];
    }
    whitened.push(rest / row[i]);
    square += whitened[i] ** 2;
    logDet += 2 * Math.log(row[i]);
  }
  return { square, logDet };
}

/** The aid's log record, with its innovation tested against the filter's present covariance. */
export function recordOf(kalman: Kalman, { kind, timeMs, parts }: Aid): Measurement {
  const cov = innovationCov(kalman, parts);
  return {
    timeMs,
    kind,
    stationId: null,
    innovation:
      parts.length > 1 ? Math.sqrt(parts.reduce((sum, part) => sum + part.innovation ** 2, 0)) : parts[0].innovation,
    variance: cov.reduce((sum, row, i) => sum + row[i], 0),
    testRatio: mahalanobis(parts, cov).square / GATES[parts.length],
    verdict: 'fused',
    reason: null,
  };
}

/** Fuses the aid without a gate. `remark` is logged as its reason. */
export function fuse(kalman: Kalman, aid: Aid, log: Measurement[], remark: string | null = null): void {
  const record = recordOf(kalman, aid);
  log.push(remark === null ? record : { ...record, reason: remark });
  kalman.update(aid.parts);
}

export function reject(kalman: Kalman, aid: Aid, log: Measurement[], reason: string): void {
  log.push({ ...recordOf(kalman, aid), verdict: 'rejected', reason });
}

/** Returns whether the aid was inside its gate, and so was fused. */
export function fuseGated(kalman: Kalman, aid: Aid, log: Measurement[]): boolean {
  const record = recordOf(kalman, aid);
  const inside = (record.testRatio ?? 0) <= 1;
  log.push(inside ? record : { ...record, verdict: 'rejected', reason: 'outside-gate' });
  if (inside) kalman.update(aid.parts);
  return inside;
}
