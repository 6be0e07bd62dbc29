// The measurement models of a received power: as a range to its sender, and, when our position is too uncertain for
// that, as the plain fact that the sender is near.

import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import {
  COMMON_SHADOWING,
  EAST,
  FRONT_GAIN,
  NORTH,
  RADIO_DELAY,
  RECEIVER_GAIN,
  SHARED_ERROR,
  SLOT_ERROR,
  SLOT_GAIN,
  SLOT_SHADOWING,
  SPEED,
  YAW,
} from '../../filter/states.ts';
import type { NeighbourReport } from '../../inputs.ts';
import { type Kinematics, largestVariance, positionVariance, predict, type Vector } from '../../kinematics.ts';
import { DB_PER_NEPER, type Link, logDistance } from '../../link.ts';
import { RADIO, SEARCH } from '../tuning.ts';
import type { ChannelModel } from './channel.ts';
import type { LinkSlot } from './slots.ts';

/** `forward` is our unit vector ahead, or zero while the yaw is unknown. The slot is at the filter's time. */
export function range(
  kalman: Kalman,
  channel: ChannelModel,
  forward: Vector,
  report: NeighbourReport,
  rssiDbm: number,
  slot: LinkSlot,
): Link {
  const { x } = kalman;
  const sender = predict(report.solo, report.motion, report.receivedMs);
  const [, , ...senderMps] = sender.state;
  const ageS = (slot.timeMs - report.receivedMs) / 1000;
  // The vector from the sender's true position to ours, at the moment when its frame arrived.
  const [east, north] = [EAST, NORTH].map((axis) => {
    const row = errorRow(slot, axis).add(axis);
    row.add(RADIO_DELAY, x[SPEED] * forward[axis] - senderMps[axis]);
    row.add(SPEED, -ageS * forward[axis]);
    const offsetM = kalman.value(row) - sender.state[axis];
    return { offsetM, row: row.add(YAW, -ageS * x[SPEED] * (axis === EAST ? -forward[1] : forward[0])) };
  });
  const whiteM2 = whiteVarianceM2(report, sender);
  const log = logDistance(east.offsetM, north.offsetM, kalman.pairCov(east.row, north.row, whiteM2), RADIO.nearM);

  const slopeDb = -channel.exponent * DB_PER_NEPER;
  const eastDbPerM = slopeDb * log.eastPerM;
  const northDbPerM = slopeDb * log.northPerM;
  // The cosine of the sender's bearing. It shrinks towards zero where the bearing is uncertain.
  const ahead = -Math.exp(log.mean) * (log.eastPerM * forward[0] + log.northPerM * forward[1]);
  const gain = slot.first + SLOT_GAIN;
  const shadowing = slot.first + SLOT_SHADOWING;
  const row = Row.of(shadowing).addRow(east.row, eastDbPerM).addRow(north.row, northDbPerM);
  if (channel.learns) row.add(RECEIVER_GAIN).add(COMMON_SHADOWING).add(gain).add(FRONT_GAIN, ahead);
  const levelDbm =
    channel.referencePowerDbm(report) + x[gain] + x[shadowing] + x[COMMON_SHADOWING] + ahead * x[FRONT_GAIN];

  const steepnessDb2PerM2 = eastDbPerM * eastDbPerM + northDbPerM * northDbPerM;
  const noise =
    channel.fadingDb2 + steepnessDb2PerM2 * whiteM2 + RADIO.residualFrames * slopeDb * slopeDb * log.residual;
  const spreadDb = Math.sqrt(noise + channel.shadowingDb2 + steepnessDb2PerM2 * kalman.cov(slot.first + SLOT_ERROR));
  return {
    report,
    kind: 'rssi',
    row,
    innovation: rssiDbm - levelDbm - slopeDb * log.mean,
    noise,
    consider: null,
    variance: kalman.covariance(row) + noise,
    sensitivityPerM: [eastDbPerM / spreadDb, northDbPerM / spreadDb],
  };
}

/**
 * Puts us at the sender, along our ellipse's major axis, give or take the distance that the power suggests. This keeps
 * a long outage bounded. It is null unless we are much less certain than that distance, so once it has been fused, the
 * next frame is not counted again.
 */
export function proximity(kalman: Kalman, report: NeighbourReport, distanceM: number): Link | null {
  const cov = kalman.positionCov();
  const noise = Math.max(RADIO.proximityM, RADIO.proximityPerM * distanceM) ** 2 + positionVariance(report.solo);
  // One loud frame of a distant car must not pull us to it while its range still works.
  const leastM2 =
    report.source === 'roadside' ? 2 * noise * RADIO.roadsideVarianceRatio : Math.max(2 * noise, SEARCH.beyondM ** 2);
  if (largestVariance(cov) < leastM2) return null;
  const majorRad = Math.atan2(2 * cov[1], cov[0] - cov[2]) / 2;
  const [east, north] = [Math.cos(majorRad), Math.sin(majorRad)];
  const row = Row.of(EAST, east).add(NORTH, north);
  const [eastM, northM] = predict(report.solo, report.motion, report.receivedMs).state;
  return {
    report,
    kind: 'proximity',
    row,
    innovation: east * eastM + north * northM - kalman.value(row),
    noise,
    consider: null,
    variance: largestVariance(cov) + noise,
    sensitivityPerM: [east / Math.sqrt(noise), north / Math.sqrt(noise)],
  };
}

/** One axis of the error of the position that a sender states. */
export function errorRow(slot: LinkSlot, axis: number): Row {
  return Row.of(slot.first + SLOT_ERROR + axis).add(SHARED_ERROR + axis, slot.sharedM);
}

/** The part of a predicted position's error that no state carries: the prediction's, and a receiver's white noise. */
export function whiteVarianceM2(report: NeighbourReport, predicted: Kinematics): number {
  const statedM2 = positionVariance(report.solo);
  const receiverM2 = report.source === 'plain' ? RADIO.whiteShare * statedM2 : 0;
  return Math.abs(positionVariance(predicted) - statedM2) + receiverM2;
}
