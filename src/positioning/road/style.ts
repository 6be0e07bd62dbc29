// Learns how this vehicle is being driven, while GNSS shows it: how hard it speeds up and turns, and how much of its
// change of speed the traffic and the place explain.
import { wrapRad } from '../plane.ts';
import { smooth } from './drift.ts';

/** Changes are taken over this many one-second samples: long enough to stand clear of the filter's noise. */
const SPAN_S = 4;
/** How long an acceleration lasts. */
export const ACCELERATION_TIME_S = 2.5;
/** The variance of the change of speed over `SPAN_S`, for an acceleration of unit variance. */
const SPAN_GAIN_S2 =
  2 * ACCELERATION_TIME_S * (SPAN_S - ACCELERATION_TIME_S * (1 - Math.exp(-SPAN_S / ACCELERATION_TIME_S)));
const MEMORY_S = 60;
const TURN_MEMORY_S = 60;
const SHARE_MEMORY_S = 120;
/** Before anything is learnt. */
const FIRST_GUESS_S = 15;
const FIRST_ACCELERATION_MPS2 = 0.3;
const FIRST_LATERAL_MPS2 = 0.3;
const FIRST_TRAFFIC_SHARE = 0.7;
const FIRST_PLACE_SHARE = 0.15;
/** The weight of those first shares, as a mean square change of speed. */
const SHARE_PRIOR_M2_PER_S2 = 0.1;

interface Sample {
  readonly speedMps: number;
  readonly headingRad: number;
  readonly trafficMps: number;
  readonly placeMps: number;
}

export class DrivingStyle {
  /** Mean squares, in (m/s²)²: of all acceleration, of what the shares leave unexplained, and across the road. */
  accelerationVariance = FIRST_ACCELERATION_MPS2 ** 2;
  residualVariance = FIRST_ACCELERATION_MPS2 ** 2;
  lateralVariance = FIRST_LATERAL_MPS2 ** 2;
  trafficShare = FIRST_TRAFFIC_SHARE;
  placeShare = FIRST_PLACE_SHARE;
  #samples: Sample[] = [];
  #sinceSampleS = 0;
  #learntS = 0;
  #trafficMps = 0;
  #placeMps = 0;
  // Running means for the regression of our change of speed on the traffic's (t) and the place's (p).
  readonly #means = { tt: 0, tp: 0, pp: 0, ty: 0, py: 0 };

  /** Sums the changes of speed that the traffic and the place suggest, and returns the part that we expect to follow. */
  follow(trafficMps: number, placeMps: number): number {
    this.#trafficMps += trafficMps;
    this.#placeMps += placeMps;
    return this.trafficShare * trafficMps + this.placeShare * placeMps;
  }

  /** Without GNSS the filter would only be learning from itself. */
  pause(): void {
    this.#samples = [];
  }

  observe(dtS: number, speedMps: number, headingRad: number): void {
    this.#sinceSampleS += dtS;
    if (this.#sinceSampleS < 0.999) return;
    this.#sinceSampleS = 0;
    const now = { speedMps, headingRad, trafficMps: this.#trafficMps, placeMps: this.#placeMps };
    this.#samples.push(now);
    if (this.#samples.length > SPAN_S) this.#learn(this.#samples.shift() as Sample, now);
  }

  #learn(from: Sample, to: Sample): void {
    const change = to.speedMps - from.speedMps;
    const traffic = to.trafficMps - from.trafficMps;
    const place = to.placeMps - from.placeMps;
    const residual = change - this.trafficShare * traffic - this.placeShare * place;
    const lateralMps2 = (wrapRad(to.headingRad - from.headingRad) * Math.min(from.speedMps, to.speedMps)) / SPAN_S;
    // At first the memory is as long as the drive, so that the first guesses soon give way.
    const seenS = ++this.#learntS + FIRST_GUESS_S;
    const memoryS = Math.min(seenS, MEMORY_S);
    this.accelerationVariance = smooth(this.accelerationVariance, change ** 2 / SPAN_GAIN_S2, 1, memoryS);
    this.residualVariance = smooth(this.residualVariance, residual ** 2 / SPAN_GAIN_S2, 1, memoryS);
    this.lateralVariance = smooth(this.lateralVariance, lateralMps2 ** 2, 1, Math.min(seenS, TURN_MEMORY_S));

    const means = this.#means;
    const shareMemoryS = Math.min(seenS, SHARE_MEMORY_S);
    means.tt = smooth(means.tt, traffic * traffic, 1, shareMemoryS);
    means.tp = smooth(means.tp, traffic * place, 1, shareMemoryS);
    means.pp = smooth(means.pp, place * place, 1, shareMemoryS);
    means.ty = smooth(means.ty, traffic * change, 1, shareMemoryS);
    means.py = smooth(means.py, place * change, 1, shareMemoryS);
    const tt = means.tt + SHARE_PRIOR_M2_PER_S2;
    const pp = means.pp + SHARE_PRIOR_M2_PER_S2;
    const ty = means.ty + SHARE_PRIOR_M2_PER_S2 * FIRST_TRAFFIC_SHARE;
    const py = means.py + SHARE_PRIOR_M2_PER_S2 * FIRST_PLACE_SHARE;
    const determinant = tt * pp - means.tp * means.tp;
    this.trafficShare = Math.max(0, Math.min(1, (ty * pp - py * means.tp) / determinant));
    this.placeShare = Math.max(0, Math.min(1, (py * tt - ty * means.tp) / determinant));
  }
}
