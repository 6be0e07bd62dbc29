// Tells from a plain CAM that its sender is only guessing. Such a guess may be built from our own CAMs.
import { type Kinematics, positionVariance, speedVariance } from '../../positioning/kinematics.ts';

/** A car that dead-reckons by its wheels stays surer of its speed than this. */
const GUESSING_SIGMA_MPS = 0.4;
/** Some senders always state a coarse speed, so it must also have grown, or come with a poor position. */
const GROWTH = 1.5;
const POOR_POSITION_M = 5;
/** Only a sensor keeps a speed this sure for more than a moment after the last fix. */
const MEASURED_SIGMA_MPS = 0.15;

export function isSureOfSpeed(claim: Kinematics): boolean {
  return speedVariance(claim) < MEASURED_SIGMA_MPS ** 2;
}

export class CoastingTest {
  #leastVariance = Infinity;

  isCoasting(claim: Kinematics): boolean {
    const variance = speedVariance(claim);
    this.#leastVariance = Math.min(this.#leastVariance, variance);
    if (variance < GUESSING_SIGMA_MPS ** 2) return false;
    return variance > GROWTH ** 2 * this.#leastVariance || positionVariance(claim) > POOR_POSITION_M ** 2;
  }
}
