// Learns how this vehicle is being driven, while GNSS shows it: how hard it speeds up and turns, and how much of its
// change of speed the other cars explain.
import { wrapRad } from '../plane.ts';
import { smooth } from './drift.ts';
import { Regression } from './regression.ts';

/** Changes are taken over this many one-second samples: long enough to stand clear of the filter's noise. */
const SPAN_S = 4;
/** How long an acceleration lasts. */
export const ACCELERATION_TIME_S = 2;
/** The variance of the change of speed over `SPAN_S`, for an acceleration of unit variance. */
const SPAN_GAIN_S2 =
  2 * ACCELERATION_TIME_S * (SPAN_S - ACCELERATION_TIME_S * (1 - Math.exp(-SPAN_S / ACCELERATION_TIME_S)));
const SPEED_MEMORY_S = 45;
const TURN_MEMORY_S = 15;
const WINDING_MEMORY_S = 200;
const MAX_WINDING_MPS2 = 0.8;
const HINT_MEMORY_S = 120;
/** What we assume before anything is learnt, and how much driving that is worth. */
const FIRST_ACCELERATION_MPS2 = 0.3;
const FIRST_LATERAL_MPS2 = 0.3;
const FIRST_GUESS_S = 15;
const FIRST_HINT_WEIGHTS = [0.8, 0.15];
/** As a mean square change of speed. */
const HINT_GUESS_M2_PER_S2 = 0.1;

/** Changes of speed, in m/s, that other cars suggest: the traffic's own now, and theirs at this place. */
export type SpeedHints = readonly [number, number];

interface Sample {
  readonly speedMps: number;
  readonly headingRad: number;
  readonly hintsMps: readonly number[];
}

export class DrivingStyle {
  /** Mean squares, in (m/s²)²: of all acceleration, of what the hints leave unexplained, and across the road. */
  accelerationVariance = FIRST_ACCELERATION_MPS2 ** 2;
  residualVariance = FIRST_ACCELERATION_MPS2 ** 2;
  lateralVariance = FIRST_LATERAL_MPS2 ** 2;
  /** The same across the road, over minutes and without junctions and ramps: how winding the road is. */
  windingVariance = FIRST_LATERAL_MPS2 ** 2;
  readonly #fit = new Regression(FIRST_HINT_WEIGHTS, HINT_GUESS_M2_PER_S2);
  readonly #hintSumsMps = [0, 0];
  #samples: Sample[] = [];
  #sinceSampleS = 0;
  #learntS = FIRST_GUESS_S;

  /** Returns the change of speed that this driver usually makes of such hints. */
  follow(hintsMps: SpeedHints): number {
    for (let i = 0; i < hintsMps.length; i++) this.#hintSumsMps[i] += hintsMps[i];
    return this.#fit.predict(hintsMps);
  }

  /** Without GNSS the filter would only be learning from itself. */
  pause(): void {
    this.#samples = [];
  }

  observe(dtS: number, speedMps: number, headingRad: number): void {
    this.#sinceSampleS += dtS;
    if (this.#sinceSampleS < 0.999) return;
    this.#sinceSampleS = 0;
    const now = { speedMps, headingRad, hintsMps: [...this.#hintSumsMps] };
    if (this.#samples.push(now) > SPAN_S) this.#learn(this.#samples.shift() as Sample, now);
  }

  #learn(from: Sample, to: Sample): void {
    const changeMps = to.speedMps - from.speedMps;
    const hintsMps = to.hintsMps.map((sumMps, i) => sumMps - from.hintsMps[i]);
    const residualMps = changeMps - this.#fit.predict(hintsMps);
    const lateralMps2 = (wrapRad(to.headingRad - from.headingRad) * Math.min(from.speedMps, to.speedMps)) / SPAN_S;
    // No memory is longer than the drive, so that the first guesses soon give way.
    const learntS = ++this.#learntS;
    const speedMemoryS = Math.min(learntS, SPEED_MEMORY_S);
    this.accelerationVariance = smooth(this.accelerationVariance, changeMps ** 2 / SPAN_GAIN_S2, 1, speedMemoryS);
    this.residualVariance = smooth(this.residualVariance, residualMps ** 2 / SPAN_GAIN_S2, 1, speedMemoryS);
    this.lateralVariance = smooth(this.lateralVariance, lateralMps2 ** 2, 1, TURN_MEMORY_S);
    this.windingVariance = smooth(
      this.windingVariance,
      Math.min(lateralMps2 ** 2, MAX_WINDING_MPS2 ** 2),
      1,
      WINDING_MEMORY_S,
    );
    this.#fit.learn(hintsMps, changeMps, Math.min(learntS, HINT_MEMORY_S));
  }
}
