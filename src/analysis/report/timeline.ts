// Thins a drive's steps to the moments that the report draws, keeping the worst of each interval.
import { STEP_MS } from '../../../drivers/driver.ts';
import { type GeoPoint, LocalPlane, type PlanePoint } from '../../positioning/plane.ts';
import { roundDeg, roundTo } from '../../runtime/records.ts';
import type { TrackRecord } from '../../runtime/report.ts';
import type { Comparison, Miss } from '../score.ts';
import type { TruthRow } from '../truth.ts';
import type { Estimate, Moment } from './data.ts';
import type { Step } from './play.ts';

/** Ten minutes at the full rate. It holds the file under 2 MB, however long the drive. */
const MAX_MOMENTS = 6000;

interface Scored {
  readonly row: TruthRow;
  readonly misses: readonly (Miss | null)[];
}

/** `comparisons` holds one list for each run, in the order of `truth`. */
export function thin(
  steps: readonly Step[],
  truth: readonly TruthRow[],
  comparisons: readonly (readonly Comparison[])[],
): { moments: Moment[]; intervalS: number } {
  const slot = (timeMs: number): number => Math.round(timeMs / STEP_MS);
  const rows = new Map(truth.map(({ timeMs }, index) => [slot(timeMs), index]));
  const scoredAt = ({ timeMs }: Step): Scored | null => {
    const index = rows.get(slot(timeMs));
    return index === undefined ? null : { row: truth[index], misses: comparisons.map((run) => run[index].miss) };
  };
  const stride = Math.ceil(steps.length / MAX_MOMENTS);
  const moments: Moment[] = [];
  for (let first = 0; first < steps.length; first += stride) {
    const interval = steps.slice(first, first + stride);
    const ranks = interval.map((step) => badness(step, scoredAt(step)));
    const worst = ranks.indexOf(Math.max(...ranks));
    const fix = interval.slice(0, worst + 1).findLast((step) => step.fix)?.fix ?? null;
    moments.push(moment(interval[worst], scoredAt(interval[worst]), fix));
  }
  return { moments, intervalS: (stride * STEP_MS) / 1000 };
}

/** Any step with a reference ranks above those without, which rank by their stated variance. */
function badness({ records }: Step, scored: Scored | null): number {
  if (scored) return scored.misses.reduce((sumM, miss) => sumM + (miss?.distanceM ?? 0), 0);
  return -1 / (1 + records.reduce((sumM2, { cov }) => sumM2 + (cov ? cov[0] + cov[2] : 0), 0));
}

function moment({ atS, records }: Step, scored: Scored | null, fix: GeoPoint | null): Moment {
  const place = scored?.row ?? records.map(placeOf).findLast((candidate) => candidate !== null) ?? null;
  const plane = place && new LocalPlane(place);
  const offset = (point: GeoPoint | null): PlanePoint | null =>
    plane && point && plane.toPlane(point.latDeg, point.lonDeg);
  const runs = records.map((record, run): Estimate | null => {
    const at = pair(scored ? scored.misses[run] : offset(placeOf(record)));
    const [ee, en, nn] = record.cov?.map((entry) => Number(entry.toPrecision(4))) ?? [];
    return at && record.cov && [...at, [ee, en, nn], record.mode];
  });
  return {
    atS,
    place: place && [roundDeg(place.latDeg), roundDeg(place.lonDeg)],
    referenced: scored !== null,
    runs,
    fix: pair(offset(fix)),
    neighbours: Math.max(...records.map(({ neighbours }) => neighbours)),
  };
}

function placeOf({ lat, lon }: TrackRecord): GeoPoint | null {
  return lat === null || lon === null ? null : { latDeg: lat, lonDeg: lon };
}

/** To the centimetre. A place on the far side of the earth has no offset. */
function pair(point: PlanePoint | null): [number, number] | null {
  return point && Number.isFinite(point.eastM) ? [roundTo(point.eastM, 100), roundTo(point.northM, 100)] : null;
}
