// Learns how much older a receiver's velocity is than its position, and makes that up. Smoothing looks the same.
// It is learnt outside the filter, which would take a negative lag for a way to smooth the velocity's noise.
import { length } from '../../kinematics.ts';
import { Slope } from '../slope.ts';
import { RECEIVER, VEHICLE } from '../tuning.ts';

export type Vector = readonly [number, number];

/** The degrees of freedom of the Student's t that weighs each sample. */
const FREEDOM = 4;

export class Lag {
  valueS = 0;
  varianceS2 = RECEIVER.lagS.first ** 2;
  readonly #slopes = [new Slope(), new Slope()];

  /** Many receivers have none, so a lag is made up only as far as it stands clear of its own doubt. */
  get significantS(): number {
    return this.valueS * Math.max(0, 1 - (2 * this.varianceS2) / this.valueS ** 2) || 0;
  }

  /** By the receiver's own latest velocities. A change that no tyre allows is an outlier's, and counts as none. */
  get accelerationMps2(): Vector {
    const [east, north] = this.#slopes.map((slope) => slope.perS);
    return length(east, north) > VEHICLE.gripMps2 ? [0, 0] : [east, north];
  }

  /** Call for each fix. A speed of exactly zero is often a receiver's way of saying "slow", and has no slope. */
  follow(timeMs: number, velocityMps: Vector | null): void {
    for (const [axis, slope] of this.#slopes.entries()) {
      if (velocityMps && length(...velocityMps) > 0) slope.add(timeMs, velocityMps[axis]);
      else slope.clear();
    }
  }

  /** Recursive least squares: over a span, the positions run ahead of the velocity by the lag times its change. */
  learn(closureMps: Vector, changeMps2: Vector, noise: number, dtS: number): void {
    const { first, hourly } = RECEIVER.lagS;
    this.varianceS2 = Math.min(first ** 2, this.varianceS2 + (hourly ** 2 * dtS) / 3600);
    const sizeMps2 = length(...changeMps2);
    if (sizeMps2 === 0 || sizeMps2 > VEHICLE.gripMps2) return;
    const surpriseMps =
      (closureMps[0] * changeMps2[0] + closureMps[1] * changeMps2[1]) / sizeMps2 - this.valueS * sizeMps2;
    const spread = this.varianceS2 * sizeMps2 ** 2;
    const weighedNoise = (noise * (FREEDOM + surpriseMps ** 2 / (spread + noise))) / (FREEDOM + 1);
    const gain = spread / (spread + weighedNoise);
    this.valueS += (gain * surpriseMps) / sizeMps2;
    this.varianceS2 *= 1 - gain;
  }
}
