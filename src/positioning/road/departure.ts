// Notices, without GNSS, that we have stopped or turned off: the ranges then keep pulling the position the same way.
import { clamp } from '../clamp.ts';
import { length, normalisedSquare } from '../kinematics.ts';
import type { Link } from '../link.ts';
import { smooth } from './drift.ts';

const MEMORY_S = 4;
/** The score's mean is 1 if the model is right. Where GNSS shows it to be more, the threshold rises with it. */
const THRESHOLD = 9;
const USUAL_MEMORY_S = 60;
/** No manoeuvre takes us far enough to be seen in less time. */
const MIN_QUIET_S = 3;
/** One frame has no more say than this many sigmas: a lorry in the way is no departure. */
const MAX_SIGMAS = 3;
/** A link nearer than some 30 m has no more weight than one there, so that no single link decides. */
const MAX_WEIGHT_PER_M = 0.04;

export class Departure {
  // The sums of the innovations' pull on the position, and of that pull's covariance if the model is right.
  #pull = [0, 0];
  #cov: [number, number, number] = [0, 0, 0];
  #usualScore = 1;
  /** Since the last fix or finding. */
  #quietS = 0;

  observe({ innovationDb, varianceDb2, sensitivityPerM }: Link): void {
    const sigmas = clamp(innovationDb / Math.sqrt(varianceDb2), -MAX_SIGMAS, MAX_SIGMAS);
    const scale = Math.min(1, MAX_WEIGHT_PER_M / length(sensitivityPerM[0], sensitivityPerM[1]));
    const east = scale * sensitivityPerM[0];
    const north = scale * sensitivityPerM[1];
    this.#pull[0] += east * sigmas;
    this.#pull[1] += north * sigmas;
    this.#cov[0] += east * east;
    this.#cov[1] += east * north;
    this.#cov[2] += north * north;
  }

  /** Call once a step. A finding starts the test afresh. */
  isFound(dtS: number, hasGnss: boolean): boolean {
    const keep = Math.exp(-dtS / MEMORY_S);
    const cov = this.#cov;
    for (let i = 0; i < 2; i++) this.#pull[i] *= keep;
    for (let i = 0; i < 3; i++) cov[i] *= keep * keep;
    // A direction that no link sees must not count as one with no noise.
    const floor = 0.01 * (cov[0] + cov[2]) + 1e-9;
    const score = normalisedSquare([cov[0] + floor, cov[1], cov[2] + floor], this.#pull[0], this.#pull[1]) / 2;
    if (hasGnss) this.#usualScore = smooth(this.#usualScore, score, dtS, USUAL_MEMORY_S);
    this.#quietS = hasGnss ? 0 : this.#quietS + dtS;
    if (this.#quietS < MIN_QUIET_S || score < THRESHOLD * Math.max(1, this.#usualScore)) return false;
    this.#pull.fill(0);
    cov.fill(0);
    this.#quietS = 0;
    return true;
  }
}
