// Finds the outages of a drive, and how far off each run was when the fixes came back.
import { type GeoPoint, LocalPlane } from '../../positioning/plane.ts';
import { missAt } from '../score.ts';
import { type Outage, RUNS } from './data.ts';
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
    const before = steps[last - 1];
    const carryS = fix ? (fix.timeMs - before.timeMs) / 1000 : Infinity;
    const missM = (run: number): number | null =>
      fix && Math.abs(carryS) <= MAX_CARRY_S ? (missAt(fix, before.records[run], carryS)?.distanceM ?? null) : null;
    return {
      fromS: steps[first].atS,
      toS,
      distanceM: apartM(steps[first].fix, fix),
      withheld: steps.slice(first, last).some(({ withheld }) => withheld),
      missesM: RUNS.map((_, run) => missM(run)),
    };
  });
}

function apartM(from: GeoPoint | null, to: GeoPoint | null): number | null {
  const offset = from && to && new LocalPlane(from).toPlane(to.latDeg, to.lonDeg);
  return offset && Math.hypot(offset.eastM, offset.northM);
}
