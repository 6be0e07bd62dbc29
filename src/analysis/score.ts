// Scores a track against the ground truth. To pool several drives, join their comparisons and score those.

import { courseOf, type GeoPoint, LocalPlane, onRoadAxes, RAD_PER_DEG } from '../base/geo.ts';
import { CHI_SQUARED_95, quantile } from '../base/numbers.ts';
import { orNull, PackedList } from '../base/packed-list.ts';
import { firstIndexWhere } from '../base/search.ts';
import type { TrackRecord } from '../runtime/report.ts';
import type { Covariance2 } from '../wire/gnss/epoch.ts';
import { MAX_TRUTH_GAP_MS, type TruthRow } from './truth.ts';

/** A record that is older than this is not matched to a truth row, since a 10 Hz track would have had a newer one. */
const MAX_RECORD_AGE_MS = 150;
/** A record misleads if its error exceeds both this distance and this multiple of its ellipse's semi-major axis. */
const MISLEADING = { minErrorM: 10, minEllipses: 2 };
/** A phase column with more distinct values than this labels single rows. All rows are then scored as one phase. */
export const MAX_PHASES = 12;
/** In a list of indexes, marks a truth row that has no match. */
export const UNMATCHED = -1;

/** The estimate minus the truth. */
export interface PositionError {
  readonly eastM: number;
  readonly northM: number;
  readonly distanceM: number;
  /** The truth lies inside the stated 95 % ellipse. */
  readonly inside: boolean;
  /** The semi-major axis of that ellipse. */
  readonly ellipseM: number;
}

/** The track's error at one row of the truth. */
export interface Comparison {
  readonly timeMs: number;
  readonly phase: string;
  /** Null where the track has no position. */
  readonly error: PositionError | null;
  /** The direction of the road, clockwise from north. Null where it is unknown. */
  readonly roadDeg: number | null;
}

/** Lengths are in metres. A length is Infinity if there was no error to take it from. */
export interface Score {
  readonly median: number;
  readonly p95: number;
  readonly max: number;
  /** The share of errors inside the stated 95 % ellipse. */
  readonly inside: number;
  /** The share of truth rows at which the track has a position. */
  readonly answered: number;
  /** The median semi-major axis of the stated 95 % ellipse. */
  readonly ellipse: number;
  /** The 95th percentiles of the error along and across the road. */
  readonly along: number;
  readonly across: number;
  /** The longest unbroken time for which the track misled, as `MISLEADING` defines it. */
  readonly misleadingS: number;
}

export type ScoredRecord = Pick<TrackRecord, 'time' | 'lat' | 'lon' | 'speed' | 'heading' | 'reversing' | 'cov'>;

/** An array of records, or what `packedTrack` gives. */
export type Track = Iterable<ScoredRecord> & Pick<readonly ScoredRecord[], 'length' | 'at'>;

/** An empty track, which keeps only what is scored of each record, in 72 bytes. */
export function packedTrack(): PackedList<ScoredRecord> {
  return new PackedList<ScoredRecord>({
    width: 9,
    pack: ({ time, lat, lon, speed, heading, reversing, cov }) => [
      ...[Date.parse(time), lat, lon, speed, heading, reversing ? 1 : 0],
      ...(cov ?? [null]),
    ],
    unpack: (row) => ({
      time: new Date(row[0]).toISOString(),
      lat: orNull(row[1]),
      lon: orNull(row[2]),
      speed: orNull(row[3]),
      heading: orNull(row[4]),
      reversing: row[5] === 1 || undefined,
      cov: Number.isNaN(row[6]) ? null : [row[6], row[7], row[8]],
    }),
  });
}

export function positionError(eastM: number, northM: number, [ee, en, nn]: Covariance2): PositionError {
  const determinant = ee * nn - en * en;
  const weighted = nn * eastM * eastM - 2 * en * eastM * northM + ee * northM * northM;
  return {
    eastM,
    northM,
    distanceM: Math.sqrt(eastM * eastM + northM * northM),
    inside: determinant > 0 && weighted / determinant <= CHI_SQUARED_95,
    ellipseM: Math.sqrt(CHI_SQUARED_95 * ((ee + nn) / 2 + Math.sqrt(((ee - nn) / 2) ** 2 + en * en))),
  };
}

/** The error of a track record or a map entry, which is first extrapolated over `ageS` by its speed and heading. */
export function errorAt(truth: GeoPoint, estimate: Omit<ScoredRecord, 'time'>, ageS = 0): PositionError | null {
  if (estimate.lat === null || estimate.lon === null) return null;
  const { eastM, northM } = new LocalPlane(truth).toPlane(estimate.lat, estimate.lon);
  const runM = (estimate.speed ?? 0) * ageS;
  const courseRad = (courseOf(estimate.heading, estimate.reversing) ?? 0) * RAD_PER_DEG;
  const cov = estimate.cov ?? [0, 0, 0];
  return positionError(eastM + runM * Math.sin(courseRad), northM + runM * Math.cos(courseRad), cov);
}

/**
 * For each truth row, the index of the newest record at most 0.15 s before it, or `UNMATCHED`. The records may be in any
 * order. One whose time is given as NaN is never matched.
 */
export function matchRecords(truth: readonly TruthRow[], recordTimesMs: Float64Array): Int32Array {
  const byTime = Int32Array.from(recordTimesMs.keys())
    .filter((record) => !Number.isNaN(recordTimesMs[record]))
    .sort((a, b) => recordTimesMs[a] - recordTimesMs[b] || a - b);
  return Int32Array.from(truth, ({ timeMs }) => {
    const after = firstIndexWhere(byTime.length, (index) => recordTimesMs[byTime[index]] > timeMs);
    return after > 0 && timeMs - recordTimesMs[byTime[after - 1]] <= MAX_RECORD_AGE_MS ? byTime[after - 1] : UNMATCHED;
  });
}

/** One comparison for each truth row. `roadDegAt` gives the road's direction at the row of that index. */
export function compare(
  truth: readonly TruthRow[],
  track: Track,
  roadDegAt: (row: number) => number | null = () => null,
): Comparison[] {
  const timesMs = new Float64Array(track.length);
  let count = 0;
  for (const { time, lat } of track) timesMs[count++] = lat === null ? NaN : Date.parse(time);
  return Array.from(matchRecords(truth, timesMs), (record, row) => {
    const { timeMs, phase } = truth[row];
    const estimate = record === UNMATCHED ? null : track.at(record);
    const error = estimate ? errorAt(truth[row], estimate, (timeMs - timesMs[record]) / 1000) : null;
    return { timeMs, phase, error, roadDeg: roadDegAt(row) };
  });
}

/** The comparisons of each drive must be in order of time, or `misleadingS` comes out too short. */
export function score(comparisons: Iterable<Omit<Comparison, 'phase'>>): Score {
  const [distancesM, ellipsesM, alongsM, acrossesM]: number[][] = [[], [], [], []];
  const misleading = new MisleadingTimer();
  let [rows, inside] = [0, 0];
  for (const { timeMs, error, roadDeg } of comparisons) {
    rows++;
    misleading.add(timeMs, error);
    if (!error) continue;
    distancesM.push(error.distanceM);
    ellipsesM.push(error.ellipseM);
    inside += Number(error.inside);
    if (roadDeg === null) continue;
    const { alongM, acrossM } = onRoadAxes(error.eastM, error.northM, roadDeg);
    alongsM.push(Math.abs(alongM));
    acrossesM.push(Math.abs(acrossM));
  }
  const sorted = (valuesM: readonly number[]): Float64Array => Float64Array.from(valuesM).sort();
  const sortedM = sorted(distancesM);
  return {
    median: quantile(sortedM, 0.5),
    p95: quantile(sortedM, 0.95),
    max: quantile(sortedM, 1),
    inside: inside / Math.max(1, distancesM.length),
    answered: distancesM.length / Math.max(1, rows),
    ellipse: quantile(sorted(ellipsesM), 0.5),
    along: quantile(sorted(alongsM), 0.95),
    across: quantile(sorted(acrossesM), 0.95),
    misleadingS: misleading.longestMs / 1000,
  };
}

/** Scores errors that do not form a track, such as those of many neighbours. They have no time and no road. */
export function scoreErrors(errors: readonly (PositionError | null)[]): Score {
  return score(errors.map((error) => ({ timeMs: NaN, error, roadDeg: null })));
}

/** A score for each phase, in order of first appearance. */
export function scorePhases(comparisons: readonly Comparison[]): Record<string, Score> {
  const phases = new Map<string, Comparison[]>();
  for (const comparison of comparisons) {
    const ofPhase = phases.get(comparison.phase);
    if (ofPhase) ofPhase.push(comparison);
    else phases.set(comparison.phase, [comparison]);
  }
  return Object.fromEntries(Array.from(phases, ([phase, ofPhase]) => [phase, score(ofPhase)]));
}

/**
 * Finds the longest run of misleading rows. Each row stands for the time since the row before it. A gap in the truth ends
 * a run, and so does a step back in time, as at the start of the next drive.
 */
class MisleadingTimer {
  longestMs = 0;
  #runMs = 0;
  #previousMs = NaN;

  add(timeMs: number, error: PositionError | null): void {
    const { minErrorM, minEllipses } = MISLEADING;
    const misleads = error !== null && error.distanceM > Math.max(minErrorM, minEllipses * error.ellipseM);
    const stepMs = timeMs - this.#previousMs;
    this.#runMs = misleads && stepMs >= 0 && stepMs <= MAX_TRUTH_GAP_MS ? this.#runMs + stepMs : 0;
    this.longestMs = Math.max(this.longestMs, this.#runMs);
    this.#previousMs = timeMs;
  }
}
