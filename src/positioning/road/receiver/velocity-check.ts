// Checks a receiver's velocity against its own positions, without the filter. Each second gives a closure: the change of
// position less the integral of the velocity. Closures that persist are the velocity's error, and one that stands alone
// is a jump of the position.

import { clamp, smooth } from '../../../base/numbers.ts';
import { Jitter, Slope } from '../../../base/series.ts';
import type { PlaneFix } from '../../inputs.ts';
import { alongAndAcross, largestVariance, length, type Vector } from '../../kinematics.ts';
import type { GnssVelocity } from '../aids.ts';
import { DRIVING, RECEIVER, VEHICLE } from '../tuning.ts';

/** Long enough for the distance driven to exceed the positions' noise. */
const BASELINE_MS = 950;
/** The fewest closures whose agreement tells a wrong velocity from a jump and the jump back. */
const CLOSURES = 3;
/** No receiver's velocity is noisier than this and still of use. */
const MAX_NOISE_M2_PER_S2 = 4;
/** Three sigmas, squared, of a slope over half a second, for a noise of unit variance. */
const SLOPE_NOISE_GAIN = 72;
/** Multipath that is not stated gives consecutive closures a covariance up to this, in (m/s)². More is a coarse velocity's. */
const MULTIPATH_CLOSURE_COVARIANCE = 0.1;
/** The degrees of freedom of the Student's t distribution by which each sample of the lag is weighted. */
const FREEDOM = 4;

export class VelocityCheck {
  /** The positions keep contradicting the velocity. */
  isWrong = false;
  /** The mean velocity by the positions, if the latest fix ended a baseline. */
  chord: GnssVelocity | null = null;
  /** If it did so while the velocity counts as wrong: how far the positions ran beyond the velocity. */
  overrunM: Vector = [0, 0];
  readonly #positionJitter = new Jitter();
  readonly #velocityJitter = new Jitter();
  /** Of the speed and of the course, which a phone smooths differently. */
  readonly #lags = [new Lag(), new Lag()];
  readonly #slopes = [new Slope(), new Slope()];
  #previous: PlaneFix | null = null;
  #start: PlaneFix | null = null;
  /** The integral of the velocity since the baseline's start. Null if a fix had no velocity. */
  #integralM: Vector | null = null;
  /** The latest closures, newest last, in m/s. */
  #closures: Vector[] = [];
  /** Running means of the closures: of the earlier ones, of their square, and of their product with the earlier ones. */
  #earlierMps: Vector = [0, 0];
  #square = 0;
  #persistence = RECEIVER.firstBiasMps ** 2;
  /** The running mean of each closure's product with the one before, which shows errors that last only seconds. */
  #shortPersistence = 0;
  #learntS: number = RECEIVER.biasTimeS;

  /** The variance of the positions' white noise, on each axis. */
  get jitterM2(): number {
    return this.#positionJitter.variance;
  }

  /** Until accelerations have shown otherwise, the speed may be late. */
  get mayLag(): boolean {
    const [{ valueS, varianceS2 }] = this.#lags;
    return Math.abs(valueS) + 2 * Math.sqrt(varianceS2) > RECEIVER.maxLagS;
  }

  /** The variance of the velocity's bias, on each axis. Persistence that is small beside the closures is mostly chance. */
  get biasVariance(): number {
    const persistence = Math.max(0, this.#persistence);
    const significance = this.#square > 0 ? Math.min(1, persistence / this.#square / RECEIVER.chanceCorrelation) : 1;
    const coarseness = 2 * Math.max(0, this.#shortPersistence - MULTIPATH_CLOSURE_COVARIANCE);
    // While the lag is uncertain, a manoeuvre adds to the error. The velocity's noise must not pass for a manoeuvre.
    const noiseMps2 = VEHICLE.manoeuvreMps2 + Math.sqrt(SLOPE_NOISE_GAIN * this.#velocityJitter.variance);
    const lagS2 = Math.max(this.#lags[0].varianceS2, this.#lags[1].varianceS2);
    const lagging = lagS2 * Math.max(0, length(...this.#accelerationMps2()) - noiseMps2) ** 2;
    return RECEIVER.biasMps ** 2 + RECEIVER.biasFactor * persistence * significance + coarseness + lagging;
  }

  /** The latest fix's velocity, with its lag compensated. Null if it has none, or it is wrong. */
  velocityOf({ timeMs, velocityMps, covM2 }: PlaneFix): GnssVelocity | null {
    if (!velocityMps || this.isWrong) return null;
    const lagsS = this.#lags.map((lag) => lag.significantS);
    const [eastMps, northMps] = lagErrorMps(velocityMps, this.#accelerationMps2(), lagsS);
    const stated = Math.max(RECEIVER.velocityMps ** 2, RECEIVER.velocityMpsPerM ** 2 * largestVariance(covM2));
    const noise = Math.max(stated, this.#velocityJitter.variance) + (VEHICLE.jerkMps2 * Math.max(...lagsS, 0)) ** 2;
    const variance = Math.min(MAX_NOISE_M2_PER_S2, noise);
    return { timeMs, eastMps: velocityMps[0] + eastMps, northMps: velocityMps[1] + northMps, variance };
  }

  /** Call when the fixes have a gap, or the plane has moved. */
  interrupt(): void {
    this.#previous = this.#start = null;
    this.#closures = [];
    for (const slope of this.#slopes) slope.clear();
    this.#positionJitter.interrupt();
    this.#velocityJitter.interrupt();
  }

  /** `expectedMps` is the filter's velocity, and `wanderM2PerS` how fast the stated multipath moves the fix. */
  observe(fix: PlaneFix, expectedMps: Vector, wanderM2PerS: number): void {
    const { timeMs, velocityMps } = fix;
    const previous = this.#previous;
    this.#previous = fix;
    this.chord = null;
    this.overrunM = [0, 0];
    for (const [axis, slope] of this.#slopes.entries()) {
      // Many receivers report a slow speed as exactly zero, and the step to it is no acceleration.
      if (velocityMps && length(...velocityMps) > 0) slope.add(timeMs, velocityMps[axis]);
      else slope.clear();
    }
    if (previous) this.#step(previous, fix, expectedMps);
    if (this.#start && timeMs - this.#start.timeMs < BASELINE_MS) return;
    if (this.#start) this.#close(this.#start, fix, wanderM2PerS);
    this.#start = fix;
    this.#integralM = [0, 0];
  }

  /** By the receiver's latest velocities. A change that no tyre allows comes from an outlier, and counts as none. */
  #accelerationMps2(): Vector {
    const [east, north] = [this.#slopes[0].perS, this.#slopes[1].perS];
    return length(east, north) > VEHICLE.gripMps2 ? [0, 0] : [east, north];
  }

  #step(from: PlaneFix, to: PlaneFix, expectedMps: Vector): void {
    const dtS = (to.timeMs - from.timeMs) / 1000;
    const [a, b, sumM] = [from.velocityMps, to.velocityMps, this.#integralM];
    const meanMps = a && b ? [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2] : null;
    this.#integralM = meanMps && sumM && [sumM[0] + meanMps[0] * dtS, sumM[1] + meanMps[1] * dtS];
    if (a && b) this.#velocityJitter.observe(b[0] - a[0], b[1] - a[1], MAX_NOISE_M2_PER_S2);
    const [eastMps, northMps] = meanMps ?? expectedMps;
    const limitM2 = 4 * Math.min(largestVariance(from.covM2), largestVariance(to.covM2));
    const [eastM, northM] = [to.eastM - from.eastM, to.northM - from.northM];
    this.#positionJitter.observe(eastM - eastMps * dtS, northM - northMps * dtS, limitM2);
  }

  #close(from: PlaneFix, to: PlaneFix, wanderM2PerS: number): void {
    const dtS = (to.timeMs - from.timeMs) / 1000;
    const [eastMps, northMps] = [(to.eastM - from.eastM) / dtS, (to.northM - from.northM) / dtS];
    const variance = (2 * this.jitterM2 + (RECEIVER.wrongVelocityMps ** 2 / 4 + wanderM2PerS) * dtS) / dtS ** 2;
    this.chord = { timeMs: to.timeMs, eastMps, northMps, variance: variance + this.#shortPersistence };
    const [a, b, integralM] = [from.velocityMps, to.velocityMps, this.#integralM];
    if (!(a && b && integralM)) return;
    const changeMps2: Vector = [(b[0] - a[0]) / dtS, (b[1] - a[1]) / dtS];
    const rawMps: Vector = [eastMps - integralM[0] / dtS, northMps - integralM[1] / dtS];
    if (length(...a) * length(...b) > 0) {
      const [closures, changes] = [alongAndAcross(rawMps, integralM), alongAndAcross(changeMps2, integralM)];
      for (const [axis, lag] of this.#lags.entries()) lag.learn(closures[axis], changes[axis], variance, dtS);
    }
    const lagMps = lagErrorMps(integralM, changeMps2, [this.#lags[0].valueS, this.#lags[1].valueS]);
    const closure: Vector = [rawMps[0] - lagMps[0], rawMps[1] - lagMps[1]];
    this.#closures = [...this.#closures.slice(1 - CLOSURES), closure];
    if (this.#closures.length < CLOSURES) return;
    this.#test(variance);
    // Positions may creep away, but a large closure that lasts is the velocity's fault, such as a speed stuck at zero.
    if (this.isWrong && length(...closure) < RECEIVER.outlierMps) this.overrunM = [closure[0] * dtS, closure[1] * dtS];
    // Strong multipath would drown what there is to learn of the bias.
    if (!this.isWrong && wanderM2PerS < 1) this.#learnBias(dtS);
    const product = (closure[0] * this.#closures[1][0] + closure[1] * this.#closures[1][1]) / 2;
    // Multipath that the receiver states makes the closures persist too, so its share is taken off.
    const sample = clamp(product, -(RECEIVER.outlierMps ** 2), RECEIVER.outlierMps ** 2) - wanderM2PerS / 3;
    this.#shortPersistence = Math.max(0, smooth(this.#shortPersistence, sample, dtS, DRIVING.longMemoryS));
  }

  /** Student's t-test on the latest closures. The velocity is trusted again once they are small. */
  #test(variance: number): void {
    const closures = this.#closures;
    const [east, north] = [0, 1].map((axis) => closures.reduce((sum, closure) => sum + closure[axis], 0) / CLOSURES);
    const scatter = closures.reduce((sum, [e, n]) => sum + (e - east) ** 2 + (n - north) ** 2, 0) / (CLOSURES - 1);
    const limit = 4 * variance;
    if (east * east + north * north > limit + 4 * scatter) this.isWrong = true;
    else if (closures.slice(1).every((closure) => length(...closure) ** 2 < limit)) this.isWrong = false;
  }

  /** A position's white noise enters two closures in a row, so the newest is correlated with those before the last. */
  #learnBias(dtS: number): void {
    const bound = 2 * RECEIVER.wrongVelocityMps;
    const [older, , newest] = this.#closures.map((closure) => {
      const scale = clamp(bound / length(...closure), 0, 1);
      return [closure[0] * scale, closure[1] * scale];
    });
    const [east, north] = [0, 1].map((axis) => smooth(this.#earlierMps[axis], older[axis], dtS, RECEIVER.biasTimeS));
    this.#earlierMps = [east, north];
    this.#learntS = Math.min(RECEIVER.biasMemoryS, this.#learntS + dtS);
    this.#square = smooth(this.#square, (newest[0] ** 2 + newest[1] ** 2) / 2, dtS, this.#learntS);
    this.#persistence = smooth(this.#persistence, (newest[0] * east + newest[1] * north) / 2, dtS, this.#learntS);
  }
}

/**
 * How much older one component of the velocity is than the position. A receiver's smoothing has the same effect. It is
 * learnt outside the filter, which would use a negative lag to smooth the velocity's noise.
 */
class Lag {
  valueS = 0;
  varianceS2 = RECEIVER.lagS.first ** 2;

  /** Many receivers have no lag, so one is compensated only as far as it exceeds its own uncertainty. */
  get significantS(): number {
    return this.valueS * Math.max(0, 1 - (2 * this.varianceS2) / this.valueS ** 2) || 0;
  }

  /** Recursive least squares: the positions run ahead of the velocity by the lag times the acceleration. */
  learn(closureMps: number, accelerationMps2: number, noise: number, dtS: number): void {
    const { first, hourly } = RECEIVER.lagS;
    this.varianceS2 = Math.min(first ** 2, this.varianceS2 + (hourly ** 2 * dtS) / 3600);
    if (Math.abs(accelerationMps2) > VEHICLE.gripMps2) return;
    const innovationMps = closureMps - this.valueS * accelerationMps2;
    const spread = this.varianceS2 * accelerationMps2 ** 2;
    const weightedNoise = (noise * (FREEDOM + innovationMps ** 2 / (spread + noise))) / (FREEDOM + 1);
    this.valueS += (this.varianceS2 * accelerationMps2 * innovationMps) / (spread + weightedNoise);
    this.varianceS2 *= weightedNoise / (spread + weightedNoise);
  }
}

/** How far a velocity whose speed and course have these lags is behind the true one. */
function lagErrorMps(travel: Vector, accelerationMps2: Vector, [speedLagS, courseLagS]: readonly number[]): Vector {
  const [along, across] = alongAndAcross(accelerationMps2, travel);
  return alongAndAcross([speedLagS * along, courseLagS * across], [travel[0], -travel[1]]);
}
