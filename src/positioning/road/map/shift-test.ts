// Finds a sender that moves as it says, but is not where it says. Its power then fits some other place better.
import { length } from '../../kinematics.ts';
import { pathLossDb } from '../../link.ts';
import { SHIFT_TEST } from '../tuning.ts';

/** The places tried: the claimed one first, then two rings around it. Nearer shifts hide in the shadowing. */
const SHIFTS_M = [[0, 0]].concat(
  [20, 45].flatMap((radiusM) =>
    Array.from({ length: 12 }, (_, i) => [
      radiusM * Math.cos((i * Math.PI) / 6),
      radiusM * Math.sin((i * Math.PI) / 6),
    ]),
  ),
);

export class ShiftTest {
  shifted = false;
  #sampledMs = -Infinity;
  #count = 0;
  readonly #sumsDb = new Array<number>(SHIFTS_M.length).fill(0);
  readonly #squaresDb2 = new Array<number>(SHIFTS_M.length).fill(0);

  /** The vector runs from us to the claimed position. The sender's gain drops out with the mean. */
  observe(timeMs: number, eastM: number, northM: number, rssiDbm: number, exponent: number): void {
    if (timeMs - this.#sampledMs < SHIFT_TEST.intervalMs || length(eastM, northM) < 2 * SHIFT_TEST.nearM) return;
    this.#sampledMs = timeMs;
    const keep = 1 - 1 / SHIFT_TEST.memory;
    this.#count = keep * this.#count + 1;
    const scatters = SHIFTS_M.map(([shiftEastM, shiftNorthM], i) => {
      const distanceM = Math.sqrt((eastM + shiftEastM) ** 2 + (northM + shiftNorthM) ** 2 + SHIFT_TEST.nearM ** 2);
      const levelDb = rssiDbm + pathLossDb(exponent, distanceM);
      this.#sumsDb[i] = keep * this.#sumsDb[i] + levelDb;
      this.#squaresDb2[i] = keep * this.#squaresDb2[i] + levelDb * levelDb;
      // One dB² more for the rounding of RSSI, which also keeps the ratio finite.
      return this.#squaresDb2[i] / this.#count - (this.#sumsDb[i] / this.#count) ** 2 + 1;
    });
    if (this.#count < SHIFT_TEST.minSamples) return;
    const evidence = (this.#count / 2) * Math.log(scatters[0] / Math.min(...scatters));
    this.shifted = evidence > (this.shifted ? SHIFT_TEST.clear : SHIFT_TEST.condemn);
  }
}
