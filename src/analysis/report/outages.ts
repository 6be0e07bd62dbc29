// Finds the outages of a drive, and how far off each run was when the fixes came back.
import { STEP_MS } from '../../../drivers/driver.ts';
import { missAt } from '../score.ts';
import { type Outage, ROAD, RUNS } from './data.ts';
import type { Step } from './play.ts';

/** The slowest receivers give a fix every 2 s. */
const MIN_OUTAGE_S = 2.5;
/** A fix further than this from the step before it shows a jump of time, not a miss. */
const MAX_CARRY_S = 2;

export function findOutages(steps: readonly Step[]): Outage[] {
  const bounds = [...steps.keys()].filter((index) => steps[index].fix || index === 0 || index === steps.length - 1);
  return bounds.slice(1).flatMap((last, index) => {
    const first = bounds[index];
    const { atS: toS, fix } = steps[last];
    if (toS - steps[first].atS <= MIN_OUTAGE_S) return [];
    const during = steps.slice(first, last);
    const before = steps[last - 1];
    const carryS = fix ? (fix.timeMs - before.timeMs) / 1000 : Infinity;
    const missM = (run: number): number | null =>
      fix && Math.abs(carryS) <= MAX_CARRY_S ? (missAt(fix, before.records[run], carryS)?.distanceM ?? null) : null;
    return {
      fromS: steps[first].atS,
      toS,
      distanceM: drivenM(during),
      withheld: during.some(({ withheld }) => withheld),
      missesM: RUNS.map((_, run) => missM(run)),
    };
  });
}

/** By speed, which unlike the sum of the steps' positions does not grow with their noise. */
export function drivenM(steps: readonly Step[]): number {
  return steps.reduce((sumM, { records }) => sumM + ((records[ROAD].speed ?? 0) * STEP_MS) / 1000, 0);
}
