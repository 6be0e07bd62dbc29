// The radio channel as far as all links share it: the log-distance curve, our own antenna, and where ranging fails.

import type { Kalman } from '../../filter/kalman.ts';
import { drift } from '../../filter/markov.ts';
import { COMMON_SHADOWING, FRONT_GAIN, RADIO_DELAY, RECEIVER_GAIN } from '../../filter/states.ts';
import type { NeighbourReport } from '../../inputs.ts';
import { length } from '../../kinematics.ts';
import { pathLossDb } from '../../link.ts';
import { passedOver, type Refusal, rejected } from '../../measurement.ts';
import type { PositioningSettings } from '../../settings.ts';
import { RADIO } from '../tuning.ts';

const NEAR_FLOOR = passedOver('near-sensitivity-floor');
const UNDER_MAST = passedOver('under-the-mast');
const IMPLAUSIBLE = rejected('power-implausible');

export class ChannelModel {
  readonly exponent: number;
  readonly senderGainDb: number;
  readonly shadowingDb2: number;
  readonly fadingDb2: number;
  /** Of one frame's power about the curve, from shadowing and fading together. */
  readonly scatterDb: number;
  readonly #kalman: Kalman;
  readonly #referenceDbm: number;
  #floorDbm: number = RADIO.floorDbm[1];

  constructor(kalman: Kalman, settings: PositioningSettings['channel']) {
    this.#kalman = kalman;
    this.#referenceDbm = settings.referencePowerDbm;
    this.exponent = settings.pathLossExponent;
    this.senderGainDb = settings.senderGainDb;
    this.shadowingDb2 = settings.shadowingDb ** 2;
    this.fadingDb2 = settings.fadingDb ** 2;
    this.scatterDb = length(settings.shadowingDb, settings.fadingDb);
    if (!this.learns) return;
    kalman.reset(RECEIVER_GAIN, 0, settings.senderGainDb ** 2);
    kalman.reset(FRONT_GAIN, 0, RADIO.frontGainDb ** 2);
    kalman.reset(RADIO_DELAY, 0, RADIO.delay.sigmaS ** 2);
  }

  /** False if the settings say that the curve is known exactly. */
  get learns(): boolean {
    return this.senderGainDb > 0;
  }

  advance(dtS: number): void {
    const kalman = this.#kalman;
    this.#floorDbm = Math.min(RADIO.floorDbm[1], this.#floorDbm + RADIO.floorRiseDbPerS * dtS);
    if (!this.learns) return;
    drift(kalman, COMMON_SHADOWING, dtS, RADIO.commonShadowingTimeS, RADIO.commonShadowingDb ** 2);
    drift(kalman, RADIO_DELAY, dtS, RADIO.delay.timeS, RADIO.delay.sigmaS ** 2);
    // Common shadowing far beyond its usual size is a lasting step of all links' level, as at a tunnel's mouth.
    const hasStepped = Math.abs(kalman.x[COMMON_SHADOWING]) > 2.5 * RADIO.commonShadowingDb;
    const noiseDb2PerS = hasStepped ? this.senderGainDb ** 2 : RADIO.levelDb2PerS;
    if (kalman.cov(RECEIVER_GAIN) < this.senderGainDb ** 2)
      kalman.addCov(RECEIVER_GAIN, RECEIVER_GAIN, noiseDb2PerS * dtS);
  }

  hear(rssiDbm: number): void {
    if (rssiDbm >= RADIO.floorDbm[0]) this.#floorDbm = Math.min(this.#floorDbm, rssiDbm);
  }

  /** The power that we would receive from an average sender at 1 m. */
  referencePowerDbm({ txPowerDbm }: Pick<NeighbourReport, 'txPowerDbm'>): number {
    const txGainDb = (txPowerDbm ?? RADIO.usualTxPowerDbm) - RADIO.usualTxPowerDbm;
    return this.#referenceDbm + this.#kalman.x[RECEIVER_GAIN] + txGainDb;
  }

  lossDb(distanceM: number): number {
    return pathLossDb(this.exponent, Math.max(RADIO.nearM, distanceM));
  }

  /** Says why a frame's power is no measure of its distance, if it is not. */
  screen(report: NeighbourReport, rssiDbm: number, expectedDbm: number, distanceM: number): Refusal | null {
    if (expectedDbm < this.#floorDbm + RADIO.floorSigmas * this.scatterDb) {
      const isTooLoud = rssiDbm - expectedDbm > RADIO.outlierSigmas * length(this.scatterDb, this.senderGainDb);
      return isTooLoud ? IMPLAUSIBLE : NEAR_FLOOR;
    }
    return report.source === 'roadside' && distanceM < RADIO.underMastM ? UNDER_MAST : null;
  }
}
