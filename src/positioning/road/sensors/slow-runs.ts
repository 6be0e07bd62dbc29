// The ways driven slowly from a stop, on an unsigned speed and without a fix. Each may have been driven in reverse.
// They stay out of the filter: with two places to choose from, the ranges would settle on the nearer.
import { length } from '../../kinematics.ts';
import type { Rival } from '../motion/estimate.ts';
import { SENSORS } from '../tuning.ts';

/** A three-point turn and a bay take no more. In a queue, only the longest count. */
const MAX_RUNS = 3;

export class SlowRuns {
  /** The finished ones, longest first. */
  #runs: Rival[] = [];
  /** Null unless it began at a stop and has stayed slow. */
  #current: Rival | null = null;

  get rivals(): Rival[] {
    const runs = this.#current ? [...this.#runs, this.#current] : this.#runs;
    // The trails and ranges have pulled at us on the way, so the other place is not known exactly.
    return runs.flatMap((run) => [run, { ...run, eastM: -run.northM / 3, northM: run.eastM / 3 }]);
  }

  clear(): void {
    this.#runs.length = 0;
    this.#current = null;
  }

  follow(isParked: boolean, speedMps: number, eastM: number, northM: number): void {
    const run = this.#current;
    const sizeM = (each: Rival): number => length(each.eastM, each.northM);
    if (isParked) {
      if (run && sizeM(run) > 0)
        this.#runs = [...this.#runs, run].sort((a, b) => sizeM(b) - sizeM(a)).slice(0, MAX_RUNS);
      this.#current = { probability: SENSORS.reversingChance, eastM: 0, northM: 0 };
    } else if (run) {
      const isSlow = Math.abs(speedMps) < SENSORS.manoeuvringMps;
      this.#current = isSlow ? { ...run, eastM: run.eastM - 2 * eastM, northM: run.northM - 2 * northM } : null;
    }
  }
}
