// A position from the radio alone, where there is none to linearise about: a point-mass filter over a few seconds of
// frames. Cars keep to roads, so it tries only points along the loudest senders' headings, moving with them or standing.

import type { NeighbourReport } from '../../inputs.ts';
import { length, type PositionEstimate, predict, type Vector, type VehiclePose } from '../../kinematics.ts';
import { PATHS, SEARCH } from '../tuning.ts';
import type { ChannelModel } from './channel.ts';

/** The loudest senders whose powers are weighed, those whose headings are tried, and the most that are listened to. */
const WEIGHED = 12;
const TRIED = 6;
const MAX_SENDERS = 64;
/** The number of points tried on each side of a sender, and their spacing. */
const POINTS = 20;
const SPACING_M = 15;

export interface RadioFix extends PositionEstimate {
  readonly velocityMps: Vector;
  /** On each axis. */
  readonly velocityVariance: number;
  /** How many senders it rests on. */
  readonly senders: number;
  /** The log of how much likelier the powers are at the best point than at the filter's position. */
  readonly logLikelihoodRatio: number;
}

interface PowerSample {
  readonly report: NeighbourReport;
  /** The sender's position and velocity when its frame arrived. */
  readonly state: readonly number[];
  /** The power, less that of an average sender at 1 m. */
  readonly levelDb: number;
}

interface PointMass {
  /** Position and velocity at the search's time. */
  readonly state: readonly number[];
  readonly spreadM2: number;
  readonly odds: number;
}

export class PointMassSearch {
  readonly #channel: ChannelModel;
  readonly #samples = new Map<number, PowerSample[]>();
  #sinceMs: number | null = null;

  constructor(channel: ChannelModel) {
    this.#channel = channel;
  }

  clear(): void {
    this.#samples.clear();
    this.#sinceMs = null;
  }

  hear(report: NeighbourReport, rssiDbm: number): void {
    const samples = this.#samples.get(report.senderKey) ?? [];
    const last = samples.at(-1);
    if (last ? report.receivedMs - last.report.receivedMs < SEARCH.intervalMs : this.#samples.size >= MAX_SENDERS)
      return;
    const { state } = predict(report.solo, report.motion, report.receivedMs);
    samples.push({ report, state, levelDb: rssiDbm - this.#channel.referencePowerDbm(report) });
    this.#samples.set(report.senderKey, samples);
    this.#sinceMs ??= report.receivedMs;
  }

  /** Null until a window of samples is full. The next window starts afresh. */
  take(timeMs: number, own: VehiclePose): RadioFix | null {
    if (this.#sinceMs === null || timeMs - this.#sinceMs < SEARCH.samples * SEARCH.intervalMs) return null;
    const loudness = (samples: PowerSample[]): number =>
      samples.reduce((sum, { levelDb }) => sum + levelDb, 0) / samples.length;
    const senders = [...this.#samples.values()].filter((samples) => samples.length > 1);
    this.clear();
    if (senders.length === 0) return null;
    const weighed = senders.sort((a, b) => loudness(b) - loudness(a)).slice(0, WEIGHED);
    const points = weighed
      .slice(0, TRIED)
      .flatMap((samples) => pointsAlong(samples[samples.length - 1].report, timeMs));
    const costs = points.map(({ state }) => this.#cost(state, weighed, timeMs, false));
    const least = Math.min(...costs);
    const weights = points.map(({ odds }, i) => odds * Math.exp((least - costs[i]) / 2));
    const velocityMps = [own.speedMps * Math.cos(own.yawRad), own.speedMps * Math.sin(own.yawRad)];
    const ownCost = this.#cost([own.eastM, own.northM, ...velocityMps], weighed, timeMs, true);
    return { ...momentsOf(points, weights), senders: weighed.length, logLikelihoodRatio: (ownCost - least) / 2 };
  }

  /**
   * Minus twice the log-likelihood, with each sender's gain and our own integrated out. If we `mayBeIndoors`, walls may
   * weaken all frames by any amount, so only frames that are too loud count against the position.
   */
  #cost(point: readonly number[], senders: readonly PowerSample[][], timeMs: number, mayBeIndoors: boolean): number {
    const [eastM, northM, eastMps, northMps] = point;
    const channel = this.#channel;
    const scatterDb2 = channel.scatterDb ** 2;
    const gainDb2 = channel.senderGainDb ** 2;
    let cost = 0;
    let score = 0;
    let information = 0;
    for (const samples of senders) {
      let sumDb = 0;
      let squaresDb2 = 0;
      for (const { report, state, levelDb } of samples) {
        const dtS = (report.receivedMs - timeMs) / 1000;
        const apartM = length(eastM + eastMps * dtS - state[0], northM + northMps * dtS - state[1]);
        const residualDb = levelDb + channel.lossDb(length(apartM, SEARCH.roadM));
        sumDb += residualDb;
        squaresDb2 += residualDb * residualDb;
      }
      const meanDb = sumDb / samples.length;
      const meanDb2 = gainDb2 + scatterDb2 / 2;
      cost += (squaresDb2 - sumDb * meanDb) / scatterDb2 + (meanDb * meanDb) / meanDb2;
      score += meanDb / meanDb2;
      information += 1 / meanDb2;
    }
    return cost - (score * score) / (information + (mayBeIndoors && score < 0 ? 0 : 1 / gainDb2));
  }
}

function pointsAlong({ solo, motion }: NeighbourReport, timeMs: number): PointMass[] {
  const [eastM, northM, eastMps, northMps] = predict(solo, motion, timeMs).state;
  const moves = length(eastMps, northMps) > PATHS.minSpeedMps;
  // A sender that stands shows no road, so points around it are tried in all directions.
  const bearingsRad = moves ? [Math.atan2(northMps, eastMps)] : [0, 1, 2, 3].map((i) => (i * Math.PI) / 4);
  const points: PointMass[] = [];
  for (const bearingRad of bearingsRad) {
    for (let index = -POINTS; index <= POINTS; index++) {
      const aheadM = index * SPACING_M;
      const position = [eastM + aheadM * Math.cos(bearingRad), northM + aheadM * Math.sin(bearingRad)];
      const spreadM2 = SEARCH.roadM ** 2 + (SEARCH.bendPerM * aheadM) ** 2;
      points.push({ state: [...position, 0, 0], spreadM2, odds: SEARCH.standingOdds / bearingsRad.length });
      if (moves) points.push({ state: [...position, eastMps, northMps], spreadM2, odds: 1 });
    }
  }
  return points;
}

type Moments = Omit<RadioFix, 'senders' | 'logLikelihoodRatio'>;

function momentsOf(points: readonly PointMass[], weights: readonly number[]): Moments {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const mean = (of: (point: PointMass) => number): number =>
    points.reduce((sum, point, i) => sum + weights[i] * of(point), 0) / total;
  const centre = [0, 1, 2, 3].map((i) => mean(({ state }) => state[i]));
  const cov = (i: number, j: number): number => mean(({ state }) => (state[i] - centre[i]) * (state[j] - centre[j]));
  const spreadM2 = mean((point) => point.spreadM2);
  return {
    eastM: centre[0],
    northM: centre[1],
    covM2: [cov(0, 0) + spreadM2, cov(0, 1), cov(1, 1) + spreadM2],
    velocityMps: [centre[2], centre[3]],
    velocityVariance: (cov(2, 2) + cov(3, 3)) / 2,
  };
}
