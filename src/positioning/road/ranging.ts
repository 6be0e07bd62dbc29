// Signal strength as a measurement: the log-distance curve, with every error that lasts held as a state.
import type { Beacon } from '../inputs.ts';
import { type Kalman, Row } from '../kalman.ts';
import {
  EAST,
  EAST_VELOCITY,
  type Kinematics,
  largestVariance,
  length,
  NORTH,
  NORTH_VELOCITY,
  positionCov,
  predict,
  type Sighting,
  sighting,
  varianceAlong,
} from '../kinematics.ts';
import { DB_PER_NEPER, type Link, passedOver, pathLossDb, type Refusal, rejected } from '../link.ts';
import type { PositioningSettings } from '../settings.ts';
import { drift } from './drift.ts';
import { type LogDistance, logDistance } from './log-distance.ts';
import { pairCov } from './pair.ts';
import { Scatter } from './scatter.ts';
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

/** The curve turns about this distance when its exponent is learnt: the middle of where links are of use. */
const PIVOT_M = 70;
const EXPONENT_SIGMA = 0.15;
/** The road's surroundings change, and with them the exponent. */
const CHANNEL_TIME_S = 600;
/** What remains of our clock's error once senders' time stamps have been heard. */
const RADIO_DELAY_SIGMA_S = 0.04;
/** The antennas' heights and places on the cars keep the path at least this long. */
const NEAR_M = 1.5;
/** The power that `referencePowerDbm` stands for, where a sender states its own. */
const USUAL_TX_POWER_DBM = 23;
/** The receiver's floor is the weakest frame so far, and no higher than this. */
const HIGHEST_FLOOR_DBM = -85;
/** Near the floor only the lucky frames are heard. A link must be expected this many sigmas above it. */
const FLOOR_SIGMAS = 1.5;
/** A frame this many sigmas stronger than any sender's at that distance does not come from there. */
const IMPLAUSIBLE_SIGMAS = 3;
/** A sender that is less sure of its position than this is no anchor. */
const MAX_SENDER_SIGMA_M = 25;
/** The linearisation's error is the same from frame to frame, so it is counted for as many frames as it lasts. */
const RESIDUAL_FRAMES = 3;

/** An antenna on a car's roof is never quite round. */
const FRONT_GAIN_SIGMA_DB = 1.5;
/** An antenna on a mast aims at the horizon. Nearer than this we are under its beam, and the power falls again. */
const UNDER_MAST_M = 40;
/** Close passes count once those made with GNSS have shown less loss than this. Each has this much say. */
const MAX_MAST_LOSS_DB = 4;
const MAST_LEARNING = 0.35;
const GNSS_SHARE = 1;
const ROADSIDE_K = 1;

const UNDER_MAST = passedOver('under-the-mast');
const NEAR_FLOOR = passedOver('near-sensitivity-floor');
const NO_SLOT = passedOver('nearer-senders');
const IMPLAUSIBLE = rejected('power-implausible');
const CENSORED = rejected('censored');

export class Ranging {
  readonly #kalman: Kalman;
  readonly #channel: PositioningSettings['channel'];
  readonly #scatter: Scatter;
  readonly #slots: Slots;
  /** False if the settings say that the curve is known exactly. */
  readonly #learns: boolean;
  #mastLossDb = 2 * MAX_MAST_LOSS_DB;
  #floorDbm = HIGHEST_FLOOR_DBM;

  constructor(kalman: Kalman, settings: PositioningSettings) {
    this.#kalman = kalman;
    this.#channel = settings.channel;
    this.#scatter = new Scatter(settings.channel);
    this.#slots = new Slots(kalman, settings, this.#scatter);
    this.#learns = settings.channel.senderGainDb > 0;
    if (!this.#learns) return;
    kalman.reset(RECEIVER_GAIN, 0, settings.channel.senderGainDb ** 2);
    kalman.reset(FRONT_GAIN, 0, FRONT_GAIN_SIGMA_DB ** 2);
    kalman.reset(EXPONENT, 0, EXPONENT_SIGMA ** 2);
    kalman.reset(RADIO_DELAY, 0, RADIO_DELAY_SIGMA_S ** 2);
  }

  advance(dtS: number, timeMs: number): void {
    this.#slots.expire(timeMs);
    if (!this.#learns) return;
    drift(this.#kalman, EXPONENT, dtS, CHANNEL_TIME_S, EXPONENT_SIGMA ** 2);
    drift(this.#kalman, RADIO_DELAY, dtS, CHANNEL_TIME_S, RADIO_DELAY_SIGMA_S ** 2);
  }

  get exponent(): number {
    return Math.max(1, this.#channel.pathLossExponent + this.#kalman.x[EXPONENT]);
  }

  /** Without the shadowing of the moment. */
  expectedPowerDbm(beacon: Beacon, distanceM: number): number {
    const slot = this.#slots.find(beacon.senderKey);
    const gainDb = slot ? this.#kalman.x[slot.first + SLOT_GAIN] : 0;
    return this.#pivotPowerDbm(beacon) + gainDb - pathLossDb(this.exponent, Math.max(NEAR_M, distanceM) / PIVOT_M);
  }

  /** The inverse of `expectedPowerDbm`. */
  distanceM(beacon: Beacon, rssiDbm: number): number {
    return PIVOT_M * Math.exp((this.expectedPowerDbm(beacon, PIVOT_M) - rssiDbm) / (this.exponent * DB_PER_NEPER));
  }

  link(beacon: Beacon, rssiDbm: number, timeMs: number, hasGnss: boolean): Link | Refusal {
    const { x } = this.#kalman;
    const { senderGainDb } = this.#channel;
    this.#floorDbm = Math.min(this.#floorDbm, rssiDbm);
    // A coasting unit only guesses, as we do, and misses the same bends.
    if (beacon.coasting || largestVariance(positionCov(beacon.solo)) > MAX_SENDER_SIGMA_M ** 2) return CENSORED;
    const sender = predict(beacon.solo, beacon.motion, beacon.receivedMs);
    const distanceM = length(x[EAST] - sender.state[EAST], x[NORTH] - sender.state[NORTH]);
    const scatterDb = this.#scatter.totalDb;
    const expectedDbm = this.expectedPowerDbm(beacon, distanceM);
    if (expectedDbm < this.#floorDbm + FLOOR_SIGMAS * scatterDb) {
      return rssiDbm - expectedDbm > IMPLAUSIBLE_SIGMAS * length(scatterDb, senderGainDb) ? IMPLAUSIBLE : NEAR_FLOOR;
    }
    if (beacon.source === 'roadside' && distanceM < UNDER_MAST_M) {
      if (hasGnss && distanceM < UNDER_MAST_M / 2)
        this.#mastLossDb += (expectedDbm - rssiDbm - this.#mastLossDb) * MAST_LEARNING;
      if (this.#mastLossDb > MAX_MAST_LOSS_DB) return UNDER_MAST;
    }
    const slot = this.#slots.take(beacon, distanceM, timeMs);
    return slot
      ? this.#linearise(beacon, rssiDbm, sender, slot, (timeMs - beacon.receivedMs) / 1000, hasGnss)
      : NO_SLOT;
  }

  /** The paper's generalised correction: the sender's claim, less the error that the filter has found in it. */
  locate(beacon: Beacon, timeMs: number): Sighting {
    const claimed = sighting(beacon.claim, beacon.motion, timeMs);
    const slot = this.#slots.find(beacon.senderKey);
    if (!slot || slot.timeMs < beacon.receivedMs - 1000) return claimed;
    const kalman = this.#kalman;
    const solo = predict(beacon.solo, beacon.motion, timeMs);
    const [east, north] = [EAST, NORTH].map((axis) => errorRow(slot, axis));
    const freshM2 = freshVarianceM2(beacon, solo);
    const covM2 = pairCov(kalman, east, north, [freshM2, 0, freshM2]);
    if (covM2[0] + covM2[2] >= claimed.covM2[0] + claimed.covM2[2]) return claimed;
    return { eastM: solo.state[EAST] - kalman.value(east), northM: solo.state[NORTH] - kalman.value(north), covM2 };
  }

  #pivotPowerDbm({ txPowerDbm }: Beacon): number {
    const { referencePowerDbm, pathLossExponent } = this.#channel;
    const statedDb = txPowerDbm === null ? 0 : txPowerDbm - USUAL_TX_POWER_DBM;
    return referencePowerDbm - pathLossDb(pathLossExponent, PIVOT_M) + statedDb + this.#kalman.x[RECEIVER_GAIN];
  }

  #linearise(beacon: Beacon, rssiDbm: number, sender: Kinematics, slot: Slot, ageS: number, hasGnss: boolean): Link {
    const kalman = this.#kalman;
    const { x } = kalman;
    // From the sender to us, at the moment that the frame arrived.
    const [east, north] = [EAST, NORTH].map((axis) =>
      errorRow(slot, axis)
        .add(axis, 1)
        .add(EAST_VELOCITY + axis, -ageS)
        .add(RADIO_DELAY, this.#learns ? x[EAST_VELOCITY + axis] - sender.state[EAST_VELOCITY + axis] : 0),
    );
    const freshM2 = freshVarianceM2(beacon, sender);
    const log = logDistance(
      kalman.value(east) - sender.state[EAST],
      kalman.value(north) - sender.state[NORTH],
      pairCov(kalman, east, north, [freshM2, 0, freshM2]),
      NEAR_M,
    );
    const slopeDb = -this.exponent * DB_PER_NEPER;
    const eastDbPerM = slopeDb * log.eastPerM;
    const northDbPerM = slopeDb * log.northPerM;
    const fromPivot = log.mean - Math.log(PIVOT_M);
    const row = new Row()
      .addRow(east, eastDbPerM)
      .addRow(north, northDbPerM)
      .add(slot.first + SLOT_SHADOW, 1);
    if (this.#learns)
      row
        .add(RECEIVER_GAIN, 1)
        .add(slot.first + SLOT_GAIN, 1)
        .add(EXPONENT, -DB_PER_NEPER * fromPivot);
    const ahead = this.#learns ? aheadShare(x, log) : 0;
    row.add(FRONT_GAIN, ahead);
    const gainsDb = x[slot.first + SLOT_GAIN] + x[slot.first + SLOT_SHADOW] + ahead * x[FRONT_GAIN];
    const levelDbm = this.#pivotPowerDbm(beacon) + gainsDb;
    const innovationDb = rssiDbm - levelDbm - slopeDb * fromPivot;
    const steepnessDb2PerM2 = eastDbPerM * eastDbPerM + northDbPerM * northDbPerM;
    const { fadingDb2, shadowingDb2 } = this.#scatter;
    const noiseDb2 = fadingDb2 + steepnessDb2PerM2 * freshM2 + RESIDUAL_FRAMES * slopeDb * slopeDb * log.residual;
    const ownErrorM2 = kalman.cov(slot.first + SLOT_ERROR, slot.first + SLOT_ERROR);
    const scatterDb = Math.sqrt(noiseDb2 + shadowingDb2 + steepnessDb2PerM2 * ownErrorM2);
    const varianceDb2 = kalman.covariance(row) + noiseDb2;
    const shadow = slot.first + SLOT_SHADOW;
    if (hasGnss && this.#learns)
      this.#scatter.learn(x[shadow] ** 2 + kalman.cov(shadow, shadow), innovationDb ** 2 / varianceDb2);
    const strength = varianceAlong(kalman.positionCov(), eastDbPerM, northDbPerM) / scatterDb ** 2;
    const share = hasGnss
      ? this.#learns
        ? GNSS_SHARE
        : 1
      : beacon.source === 'roadside'
        ? Math.min(1, ROADSIDE_K * strength)
        : 1;
    return {
      beacon,
      caution: { states: OWN_STATES, share },
      row,
      measuredDb: innovationDb + kalman.value(row),
      noiseDb2,
      innovationDb,
      varianceDb2,
      sensitivityPerM: [eastDbPerM / scatterDb, northDbPerM / scatterDb],
    };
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
  const statedM2 = largestVariance(positionCov(beacon.solo));
  return (
    Math.abs(largestVariance(positionCov(predicted)) - statedM2) + (beacon.source === 'plain' ? 0.01 * statedM2 : 0)
  );
}
