// Signal strength as a measurement of where we are against a sender, with every error that lasts held as a state.
import type { Beacon, PlaneFix } from '../inputs.ts';
import { type Kalman, Row } from '../kalman.ts';
import {
  EAST,
  EAST_VELOCITY,
  type Kinematics,
  length,
  NORTH,
  NORTH_VELOCITY,
  positionVariance,
  predict,
  type Sighting,
  sighting,
  varianceAlong,
} from '../kinematics.ts';
import { DB_PER_NEPER, type Link, passedOver, pathLossDb, type Refusal, rejected } from '../link.ts';
import type { PositioningSettings } from '../settings.ts';
import { Channel, NEAR_M, PIVOT_M } from './channel.ts';
import { type LogDistance, logDistance } from './log-distance.ts';
import { type Slot, Slots } from './slots.ts';
import {
  EXPONENT,
  FRONT_GAIN,
  OWN_STATES,
  RADIO_DELAY,
  RECEIVER_GAIN,
  SHARED_ERROR,
  SLOT_ERROR,
  SLOT_GAIN,
  SLOT_SHADOW,
} from './states.ts';

/** A sender that is less sure of its position than this is no anchor. */
const MAX_SENDER_SIGMA_M = 25;
/** The share of a plain sender's stated variance that is new in each CAM. */
const WHITE_SHARE = 0.01;
/** The linearisation's error is the same from frame to frame, so it is counted for as many frames as it lasts. */
const RESIDUAL_FRAMES = 3;
/** A slot that has not been brought up to date for this long no longer knows its sender's error. */
const MAX_SLOT_AGE_MS = 1000;

/** A guessed accuracy is usually far too poor. Taken at its word, it would let the ranges pull a good fix about. */
const GUESSED_FIX_SHARE = 0.05;

const NO_SLOT = passedOver('nearer-senders');
const CENSORED = rejected('censored');

export class Ranging {
  readonly channel: Channel;
  readonly #kalman: Kalman;
  readonly #slots: Slots;

  constructor(kalman: Kalman, settings: PositioningSettings) {
    this.#kalman = kalman;
    this.channel = new Channel(kalman, settings.channel);
    this.#slots = new Slots(kalman, settings, this.channel.scatter);
  }

  advance(dtS: number, timeMs: number): void {
    this.#slots.expire(timeMs);
    this.channel.advance(dtS);
  }

  /** Without the shadowing of the moment. */
  expectedPowerDbm(beacon: Beacon, distanceM: number): number {
    const slot = this.#slots.find(beacon.senderKey);
    const gainDb = slot ? this.#kalman.x[slot.first + SLOT_GAIN] : 0;
    const lossDb = pathLossDb(this.channel.exponent, Math.max(NEAR_M, distanceM) / PIVOT_M);
    return this.channel.pivotPowerDbm(beacon) + gainDb - lossDb;
  }

  /** The inverse of `expectedPowerDbm`. */
  distanceM(beacon: Beacon, rssiDbm: number): number {
    const lossDb = this.expectedPowerDbm(beacon, PIVOT_M) - rssiDbm;
    return PIVOT_M * Math.exp(lossDb / (this.channel.exponent * DB_PER_NEPER));
  }

  /** `fix` is our latest, or null in an outage. */
  link(beacon: Beacon, rssiDbm: number, timeMs: number, fix: PlaneFix | null): Link | Refusal {
    const { x } = this.#kalman;
    // A coasting unit only guesses, as we do, and misses the same bends.
    if (beacon.coasting || positionVariance(beacon.solo) > MAX_SENDER_SIGMA_M ** 2) return CENSORED;
    const distanceM = length(x[EAST] - beacon.solo.state[EAST], x[NORTH] - beacon.solo.state[NORTH]);
    const refusal = this.channel.screen(
      beacon,
      rssiDbm,
      this.expectedPowerDbm(beacon, distanceM),
      distanceM,
      fix !== null,
    );
    if (refusal) return refusal;
    const slot = this.#slots.take(beacon, distanceM, timeMs);
    return slot ? this.#linearise(beacon, rssiDbm, slot, fix) : NO_SLOT;
  }

  /** The paper's generalised correction: the sender's claim, less the error that the filter has found in it. */
  locate(beacon: Beacon, timeMs: number): Sighting {
    const claimed = sighting(beacon.claim, beacon.motion, timeMs);
    const slot = this.#slots.find(beacon.senderKey);
    if (!slot || slot.timeMs < beacon.receivedMs - MAX_SLOT_AGE_MS) return claimed;
    const kalman = this.#kalman;
    const solo = predict(beacon.solo, beacon.motion, timeMs);
    const east = errorRow(slot, EAST);
    const north = errorRow(slot, NORTH);
    const freshM2 = freshVarianceM2(beacon, solo);
    const covM2 = kalman.pairCov(east, north, [freshM2, 0, freshM2]);
    if (covM2[0] + covM2[2] >= claimed.covM2[0] + claimed.covM2[2]) return claimed;
    return { eastM: solo.state[EAST] - kalman.value(east), northM: solo.state[NORTH] - kalman.value(north), covM2 };
  }

  /** One axis of the vector from where the sender really is to us, when its frame arrived; less its stated position. */
  #offsetRow(slot: Slot, sender: Kinematics, axis: number): Row {
    const velocity = EAST_VELOCITY + axis;
    const row = errorRow(slot, axis)
      .add(axis, 1)
      .add(velocity, (sender.timeMs - slot.timeMs) / 1000);
    return this.channel.learns ? row.add(RADIO_DELAY, this.#kalman.x[velocity] - sender.state[velocity]) : row;
  }

  #linearise(beacon: Beacon, rssiDbm: number, slot: Slot, fix: PlaneFix | null): Link {
    const kalman = this.#kalman;
    const { x } = kalman;
    const { channel } = this;
    const sender = predict(beacon.solo, beacon.motion, beacon.receivedMs);
    const east = this.#offsetRow(slot, sender, EAST);
    const north = this.#offsetRow(slot, sender, NORTH);
    const freshM2 = freshVarianceM2(beacon, sender);
    const offsetCov = kalman.pairCov(east, north, [freshM2, 0, freshM2]);
    const log = logDistance(
      kalman.value(east) - sender.state[EAST],
      kalman.value(north) - sender.state[NORTH],
      offsetCov,
      NEAR_M,
    );

    const slopeDb = -channel.exponent * DB_PER_NEPER;
    const eastDbPerM = slopeDb * log.eastPerM;
    const northDbPerM = slopeDb * log.northPerM;
    const fromPivot = log.mean - Math.log(PIVOT_M);
    const ahead = aheadShare(x, log);
    const gain = slot.first + SLOT_GAIN;
    const shadow = slot.first + SLOT_SHADOW;
    const row = new Row().addRow(east, eastDbPerM).addRow(north, northDbPerM).add(shadow, 1);
    if (channel.learns)
      row
        .add(RECEIVER_GAIN, 1)
        .add(gain, 1)
        .add(FRONT_GAIN, ahead)
        .add(EXPONENT, -DB_PER_NEPER * fromPivot);
    const levelDbm = channel.pivotPowerDbm(beacon) + x[gain] + x[shadow] + ahead * x[FRONT_GAIN];
    const innovationDb = rssiDbm - levelDbm - slopeDb * fromPivot;

    const { scatter } = channel;
    const steepnessDb2PerM2 = eastDbPerM * eastDbPerM + northDbPerM * northDbPerM;
    const noiseDb2 =
      scatter.fadingDb2 + steepnessDb2PerM2 * freshM2 + RESIDUAL_FRAMES * slopeDb * slopeDb * log.residual;
    const varianceDb2 = kalman.covariance(row) + noiseDb2;
    const senderM2 = kalman.cov(slot.first + SLOT_ERROR, slot.first + SLOT_ERROR);
    const spreadDb = Math.sqrt(noiseDb2 + scatter.shadowingDb2 + steepnessDb2PerM2 * senderM2);
    const sensitivityPerM = [eastDbPerM / spreadDb, northDbPerM / spreadDb] as const;
    if (fix && channel.learns)
      scatter.learn(x[shadow] ** 2 + kalman.cov(shadow, shadow), innovationDb ** 2 / varianceDb2);

    const share = this.#share(beacon, sensitivityPerM, fix);
    const caution = share < 1 ? { states: OWN_STATES, share } : null;
    const measuredDb = innovationDb + kalman.value(row);
    return { beacon, row, measuredDb, noiseDb2, caution, innovationDb, varianceDb2, sensitivityPerM };
  }

  /** How much of a link's correction our position takes. The channel's states always take it all. */
  #share(beacon: Beacon, [eastPerM, northPerM]: readonly [number, number], fix: PlaneFix | null): number {
    if (fix) return fix.accuracyGuessed ? GUESSED_FIX_SHARE : 1;
    // A coast is usually far better than its ellipse, which must allow for surprises. A roadside link that is less
    // sure than that ellipse would mostly add noise, so it moves us only by the ratio of the two variances.
    return beacon.source === 'roadside' ? varianceAlong(this.#kalman.positionCov(), eastPerM, northPerM) : 1;
  }
}

/** The cosine of the sender's bearing from our nose. It fades where the bearing is in doubt, and when we stand. */
function aheadShare(x: Float64Array, log: LogDistance): number {
  const speedMps = Math.max(1, length(x[EAST_VELOCITY], x[NORTH_VELOCITY]));
  return (-Math.exp(log.mean) * (log.eastPerM * x[EAST_VELOCITY] + log.northPerM * x[NORTH_VELOCITY])) / speedMps;
}

/** The error of the position that a sender states. */
function errorRow(slot: Slot, axis: number): Row {
  return new Row().add(slot.first + SLOT_ERROR + axis, 1).add(SHARED_ERROR + axis, slot.sharedM);
}

/** The part of a predicted position's error that no state carries: the prediction's, and a receiver's white noise. */
function freshVarianceM2(beacon: Beacon, predicted: Kinematics): number {
  const statedM2 = positionVariance(beacon.solo);
  return Math.abs(positionVariance(predicted) - statedM2) + (beacon.source === 'plain' ? WHITE_SHARE * statedM2 : 0);
}
