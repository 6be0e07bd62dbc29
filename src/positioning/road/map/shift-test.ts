// Finds a sender that moves as it says, but is not where it says. Its power then fits some other place better.
import { length } from '../../kinematics.ts';
import { pathLossDb } from '../../link.ts';

/** The places tried: the claimed one first, then two rings around it. Nearer shifts hide in the shadowing. */
const SHIFTS_M = [[0, 0]].concat(
  [20, 45].flatMap((radiusM) =>
    Array.from({ length: 12 }, (_, i) => [
      radiusM * Math.cos((i * Math.PI) / 6),
      radiusM * Math.sin((i * Math.PI) / 6),
    ]),
  ),
);
/** A ring's place is only near the true one, so no place may predict a sharp peak. */
const NEAR_M = 8;
/** Samples this far apart have shadowing of their own. */
const INTERVAL_MS = 1500;
/** In samples. */
const MEMORY = 100;
const MIN_SAMPLES = 10;
/** The log of the likelihood ratio that condemns a sender, and the one that clears it again. */
const CONDEMN = 11;
const CLEAR = 4;

export class ShiftTest {
  shifted = false;
  #sampledMs = -Infinity;
  #count = 0;
  readonly #sumsDb = new Array<number>(SHIFTS_M.length).fill(0);
  readonly #squaresDb2 = new Array<number>(SHIFTS_M.length).fill(0);

  /** The vector runs from us to the claimed position. The sender's gain drops out with the mean. */
  observe(timeMs: number, eastM: number, northM: number, rssiDbm: number, exponent: number): void {
    if (timeMs - this.#sampledMs < INTERVAL_MS || length(eastM, northM) < 2 * NEAR_M) return;
    this.#sampledMs = timeMs;
    const keep = 1 - 1 / MEMORY;
    this.#count = keep * this.#count + 1;
    const scatters = SHIFTS_M.map(([shiftEastM, shiftNorthM], i) => {
      const distanceM = Math.sqrt((eastM + shiftEastM) ** 2 + (northM + shiftNorthM) ** 2 + NEAR_M ** 2);
      const levelDb = rssiDbm + pathLossDb(exponent, distanceM);
      this.#sumsDb[i] = keep * this.#sumsDb[i] + levelDb;
      this.#squaresDb2[i] = keep * this.#squaresDb2[i] + levelDb * levelDb;
      // One dB² more for the rounding of RSSI, which also keeps the ratio finite.
      return this.#squaresDb2[i] / this.#count - (this.#sumsDb[i] / this.#count) ** 2 + 1;
    });
    if (this.#count < MIN_SAMPLES) return;
    const evidence = (this.#count / 2) * Math.log(scatters[0] / Math.min(...scatters));
    this.shifted = evidence > (this.shifted ? CLEAR : CONDEMN);
  }
}
