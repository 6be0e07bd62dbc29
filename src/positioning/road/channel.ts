// The radio channel as far as all senders share it: the log-distance curve, our own antenna, and where ranging fails.
import type { Beacon } from '../inputs.ts';
import type { Kalman } from '../kalman.ts';
import { length } from '../kinematics.ts';
import { passedOver, pathLossDb, type Refusal, rejected } from '../link.ts';
import type { PositioningSettings } from '../settings.ts';
import { drift } from './drift.ts';
import { Scatter } from './scatter.ts';
import { EXPONENT, FRONT_GAIN, RADIO_DELAY, RECEIVER_GAIN } from './states.ts';

/** The curve turns about this distance when its exponent is learnt: the middle of where links are of use. */
export const PIVOT_M = 70;
/** The antennas' heights and places on the cars keep the path at least this long. */
export const NEAR_M = 1.5;
const EXPONENT_SIGMA = 0.15;
/** An antenna on a car's roof is never quite round. */
const FRONT_GAIN_SIGMA_DB = 1.5;
/** What remains of our clock's error once senders' time stamps have been heard. */
const RADIO_DELAY_SIGMA_S = 0.04;
/** The road's surroundings change, and with them the exponent; our clock drifts. */
const CHANGE_TIME_S = 600;
/** The power that `referencePowerDbm` stands for, where a sender states its own. */
const USUAL_TX_POWER_DBM = 23;

/** The receiver's floor is its weakest recent frame, within what 802.11p radios can do. */
const HIGHEST_FLOOR_DBM = -85;
const LOWEST_FLOOR_DBM = -105;
const FLOOR_RISE_DB_PER_S = 0.02;
/** Near the floor only the lucky frames are heard. A link must be expected this many sigmas above it. */
const FLOOR_SIGMAS = 1.5;
/** A frame this many sigmas stronger than any sender's at that distance does not come from there. */
const IMPLAUSIBLE_SIGMAS = 3;

/** An antenna on a mast aims at the horizon. Nearer than this we may be under its beam, where the power falls again. */
const UNDER_MAST_M = 40;
/** Close passes count once those made with GNSS have shown less loss than this. Each frame has this much say. */
const MAX_MAST_LOSS_DB = 4;
const MAST_LEARNING = 0.35;

const NEAR_FLOOR = passedOver('near-sensitivity-floor');
const UNDER_MAST = passedOver('under-the-mast');
const IMPLAUSIBLE = rejected('power-implausible');

export class Channel {
  readonly scatter: Scatter;
  /** False if the settings say that the curve is known exactly. */
  readonly learns: boolean;
  readonly #kalman: Kalman;
  readonly #settings: PositioningSettings['channel'];
  readonly #pivotDbm: number;
  #floorDbm = HIGHEST_FLOOR_DBM;
  #mastLossDb = 2 * MAX_MAST_LOSS_DB;

  constructor(kalman: Kalman, settings: PositioningSettings['channel']) {
    this.#kalman = kalman;
    this.#settings = settings;
    this.#pivotDbm = settings.referencePowerDbm - pathLossDb(settings.pathLossExponent, PIVOT_M);
    this.scatter = new Scatter(settings);
    this.learns = settings.senderGainDb > 0;
    if (!this.learns) return;
    kalman.reset(RECEIVER_GAIN, 0, settings.senderGainDb ** 2);
    kalman.reset(FRONT_GAIN, 0, FRONT_GAIN_SIGMA_DB ** 2);
    kalman.reset(EXPONENT, 0, EXPONENT_SIGMA ** 2);
    kalman.reset(RADIO_DELAY, 0, RADIO_DELAY_SIGMA_S ** 2);
  }

  get exponent(): number {
    return Math.max(1, this.#settings.pathLossExponent + this.#kalman.x[EXPONENT]);
  }

  advance(dtS: number): void {
    this.#floorDbm = Math.min(HIGHEST_FLOOR_DBM, this.#floorDbm + FLOOR_RISE_DB_PER_S * dtS);
    if (!this.learns) return;
    drift(this.#kalman, EXPONENT, dtS, CHANGE_TIME_S, EXPONENT_SIGMA ** 2);
    drift(this.#kalman, RADIO_DELAY, dtS, CHANGE_TIME_S, RADIO_DELAY_SIGMA_S ** 2);
  }

  /** From an average sender at `PIVOT_M`. */
  pivotPowerDbm({ txPowerDbm }: Beacon): number {
    return this.#pivotDbm + this.#kalman.x[RECEIVER_GAIN] + (txPowerDbm ?? USUAL_TX_POWER_DBM) - USUAL_TX_POWER_DBM;
  }

  /** Says why a frame's power is no measure of its distance, if it is not. It learns from every frame. */
  screen(beacon: Beacon, rssiDbm: number, expectedDbm: number, distanceM: number, hasGnss: boolean): Refusal | null {
    const scatterDb = this.scatter.totalDb;
    if (rssiDbm >= LOWEST_FLOOR_DBM) this.#floorDbm = Math.min(this.#floorDbm, rssiDbm);
    if (expectedDbm < this.#floorDbm + FLOOR_SIGMAS * scatterDb) {
      const limitDb = IMPLAUSIBLE_SIGMAS * length(scatterDb, this.#settings.senderGainDb);
      return rssiDbm - expectedDbm > limitDb ? IMPLAUSIBLE : NEAR_FLOOR;
    }
    if (beacon.source !== 'roadside' || distanceM > UNDER_MAST_M) return null;
    if (hasGnss && distanceM < UNDER_MAST_M / 2)
      this.#mastLossDb += MAST_LEARNING * (expectedDbm - rssiDbm - this.#mastLossDb);
    return this.#mastLossDb > MAX_MAST_LOSS_DB ? UNDER_MAST : null;
  }
}
