// A strong frame says that we are near its sender. Once our doubt is wider than that, the path loss has no useful
// slope, and this plainer fact is what keeps a long outage bounded.
import type { Beacon } from '../inputs.ts';
import { type Kalman, Row } from '../kalman.ts';
import { EAST, largestVariance, length, NORTH, normalisedSquare, positionVariance } from '../kinematics.ts';
import { type Measurement, ownMeasurement } from '../measurement.ts';

/** The sigma, on each axis, for each metre that the power suggests: a ring's spread, and room for shadowing. */
const SIGMA_PER_M = 1.3;
/** Nearer than this, the power says little more. */
const MIN_SIGMA_M = 15;
/** It is fused only while we are this much less sure than it is. That cannot last, so it is not counted twice. */
const MIN_DOUBT_RATIO = 1.5;
const GATE = 13.8;

export function fuseProximity(kalman: Kalman, beacon: Beacon, distanceM: number, log: Measurement[]): void {
  const noiseM2 = Math.max(MIN_SIGMA_M, SIGMA_PER_M * distanceM) ** 2 + positionVariance(beacon.solo);
  if (largestVariance(kalman.positionCov()) < MIN_DOUBT_RATIO ** 2 * noiseM2) return;
  const [east, north] = [EAST, NORTH].map((axis) => new Row().add(axis, 1));
  const [senderEastM, senderNorthM] = beacon.solo.state;
  const eastM = senderEastM - kalman.x[EAST];
  const northM = senderNorthM - kalman.x[NORTH];
  const noise = [noiseM2, 0, noiseM2] as const;
  const cov = kalman.pairCov(east, north, noise);
  const testRatio = normalisedSquare(cov, eastM, northM) / GATE;
  const reason = testRatio > 1 ? 'outside-gate' : null;
  const record = ownMeasurement(
    beacon.receivedMs,
    'proximity',
    length(eastM, northM),
    cov[0] + cov[2],
    testRatio,
    reason,
  );
  log.push({ ...record, stationId: beacon.stationId });
  if (reason === null) kalman.updatePair(east, north, senderEastM, senderNorthM, noise);
}
