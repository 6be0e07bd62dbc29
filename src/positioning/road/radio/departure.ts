// Notices, without GNSS, that we have stopped or turned off: the ranges then keep pulling the position the same way.
// It is a score test with a fading memory.
import { clamp } from '../../clamp.ts';
import { length, normalisedSquare } from '../../kinematics.ts';
import type { Link } from '../../link.ts';
import { smooth } from '../../scalar.ts';
import { DEPARTURE, DRIVING, RADIO } from '../tuning.ts';

/** A link nearer than some 30 m has no more weight than one there, so that no single link decides. */
const MAX_WEIGHT_PER_M = 0.04;

export class Departure {
  probability = 0;
  // The sums of the innovations' pull on the position, and of that pull's covariance if the model is right.
  readonly #pull = [0, 0];
  readonly #cov: [number, number, number] = [0, 0, 0];
  /** Where GNSS shows the score to be more than 1, the threshold rises with it. */
  #usualScore = 1;
  #quietS = 0;

  /** Only a fused link has an innovation that is independent of its sender's last. */
  observe({ innovation, variance, sensitivityPerM }: Link): void {
    const sigmas = clamp(innovation / Math.sqrt(variance), -RADIO.outlierSigmas, RADIO.outlierSigmas);
    const scale = Math.min(1, MAX_WEIGHT_PER_M / length(sensitivityPerM[0], sensitivityPerM[1]));
    const east = scale * sensitivityPerM[0];
    const north = scale * sensitivityPerM[1];
    this.#pull[0] += east * sigmas;
    this.#pull[1] += north * sigmas;
    this.#cov[0] += east * east;
    this.#cov[1] += east * north;
    this.#cov[2] += north * north;
  }

  advance(dtS: number, hasGnss: boolean): void {
    const keep = Math.exp(-dtS / DEPARTURE.memoryS);
    const cov = this.#cov;
    for (let i = 0; i < 2; i++) this.#pull[i] *= keep;
    for (let i = 0; i < 3; i++) cov[i] *= keep * keep;
    // A direction that no link sees must not count as one with no noise.
    const floor = 0.01 * (cov[0] + cov[2]) + 1e-9;
    const score = normalisedSquare([cov[0] + floor, cov[1], cov[2] + floor], this.#pull[0], this.#pull[1]) / 2;
    if (hasGnss) this.#usualScore = smooth(this.#usualScore, score, dtS, DRIVING.driverMemoryS);
    this.#quietS = hasGnss ? 0 : this.#quietS + dtS;
    // No manoeuvre takes us far enough to be seen at once.
    const odds = Math.exp(DEPARTURE.logOddsPerScore * (score / Math.max(1, this.#usualScore) - DEPARTURE.threshold));
    this.probability = Math.min(1, this.#quietS / DEPARTURE.unseenS) ** 4 / (1 + 1 / odds);
  }

  restart(): void {
    this.#pull.fill(0);
    this.#cov.fill(0);
    this.#quietS = this.probability = 0;
  }
}
