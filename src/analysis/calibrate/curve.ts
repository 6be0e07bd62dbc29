// Fits power against distance: one exponent, and a level for each sender.
//
// A frame below the receiver's floor is never seen, which flattens the far end of the curve. So samples are cut off
// sharply a little above the floor, and the fit maximises the likelihood of a normal distribution with that cut.
import { meanAbove } from './math.ts';
import type { Sample, Sender } from './samples.ts';

const MAX_ROUNDS = 30;
const SETTLED_DB = 0.003;
/** Newton's steps are shortened to this, since the likelihood is far from quadratic beneath the cut. */
const MAX_STEP = { levelDb: 5, exponent: 0.5 };
/** Levels are given at this distance, in the midst of the data, where they hardly depend on the exponent. */
export const LEVEL_DISTANCE_M = 100;

export interface Noise {
  /** Powers at or below this are left out. */
  readonly cutDbm: number;
  /** Of the whole scatter about the curve. */
  readonly sigmaDb: number;
}

export interface SenderFit {
  readonly sender: Sender;
  readonly levelDbm: number;
  /** Its pull on the exponent, and its information about it, both times the scatter's variance. */
  readonly pull: number;
  readonly leverage: number;
  /** How many samples it counts for, and their squared residuals over what the model expects of them. */
  readonly weights: number;
  readonly misfit: number;
}

export interface Curve {
  readonly exponent: number;
  readonly senders: readonly SenderFit[];
}

/** The gain of path against LEVEL_DISTANCE_M, for each unit of the exponent. */
export function pathDb({ distanceM }: Sample): number {
  return -10 * Math.log10(distanceM / LEVEL_DISTANCE_M);
}

/** Every sender must have samples above the cut. */
export function fitCurve(senders: readonly Sender[], noise: Noise, start?: Curve): Curve {
  let exponent = start?.exponent ?? 2;
  const known = new Map(start?.senders.map(({ sender, levelDbm }) => [sender.stationId, levelDbm]));
  const parts = senders.map((sender) => {
    const samples = sender.samples.filter((sample) => sample.rssiDbm > noise.cutDbm);
    const powersDbm = samples.map((sample) => sample.rssiDbm);
    const pathsDb = samples.map(pathDb);
    const sumDbm = powersDbm.reduce((sum, powerDbm, index) => sum + powerDbm - exponent * pathsDb[index], 0);
    return { sender, powersDbm, pathsDb, levelDbm: known.get(sender.stationId) ?? sumDbm / samples.length };
  });
  for (let round = 1; ; round++) {
    const sums = parts.map((part) => sumUp(part.powersDbm, part.pathsDb, part.levelDbm, exponent, noise));
    const total = (key: 'pull' | 'leverage'): number => sums.reduce((sum, part) => sum + part[key], 0);
    // Where no sender's distance varies, the exponent stays where it started.
    const step = shortened(total('pull') / (total('leverage') + 1e-6), MAX_STEP.exponent);
    exponent += step;
    let largestDb = 0;
    for (const [index, { offsetDb, meanPathDb }] of sums.entries()) {
      const stepDb = shortened(offsetDb - step * meanPathDb, MAX_STEP.levelDb);
      parts[index].levelDbm += stepDb;
      largestDb = Math.max(largestDb, Math.abs(stepDb));
    }
    if (largestDb < SETTLED_DB || round === MAX_ROUNDS) {
      return { exponent, senders: parts.map(({ sender, levelDbm }, index) => ({ ...sums[index], sender, levelDbm })) };
    }
  }
}

/** One sender's share of the normal equations, with its own level eliminated. */
function sumUp(
  powersDbm: readonly number[],
  pathsDb: readonly number[],
  levelDbm: number,
  exponent: number,
  { cutDbm, sigmaDb }: Noise,
): Pick<SenderFit, 'pull' | 'leverage' | 'weights' | 'misfit'> & { offsetDb: number; meanPathDb: number } {
  let [weights, paths, pathSquares, residuals, products, squares] = [0, 0, 0, 0, 0, 0];
  for (let index = 0; index < powersDbm.length; index++) {
    const path = pathsDb[index];
    const meanDbm = levelDbm + exponent * path;
    const cut = (cutDbm - meanDbm) / sigmaDb;
    const lift = meanAbove(cut);
    const residualDb = powersDbm[index] - meanDbm - sigmaDb * lift;
    // The share of the variance that is left above the cut.
    const weight = Math.max(0.01, 1 + cut * lift - lift * lift);
    weights += weight;
    paths += weight * path;
    pathSquares += weight * path * path;
    residuals += residualDb;
    products += residualDb * path;
    squares += residualDb * residualDb;
  }
  const meanPathDb = paths / weights;
  return {
    offsetDb: residuals / weights,
    meanPathDb,
    weights,
    pull: products - meanPathDb * residuals,
    leverage: Math.max(0, pathSquares - meanPathDb * paths),
    misfit: squares / (weights * sigmaDb * sigmaDb),
  };
}

function shortened(step: number, limit: number): number {
  return Math.sign(step) * Math.min(Math.abs(step), limit);
}
