// Scores each run in each phase of the reference.
import { type Comparison, MAX_PHASES, type Miss, quantile, scoreMisses } from '../score.ts';
import type { TruthRow } from '../truth.ts';
import { type Accuracy, type Outage, type Phase, RUNS } from './data.ts';
import type { Step } from './play.ts';

/** `comparisons` holds one list for each run, in the order of `truth`. The hardest phase without a radio comes first. */
export function scoreRuns(
  truth: readonly TruthRow[],
  comparisons: readonly (readonly Comparison[])[],
  outageRows: readonly number[],
): Phase[] {
  const rows = [...truth.keys()];
  const names = [...new Set(truth.map(({ phase }) => phase))];
  const groups: [string, readonly number[]][] =
    names.length > MAX_PHASES
      ? [['all', rows]]
      : names.map((name) => [name, rows.filter((row) => truth[row].phase === name)]);
  if (outageRows.length > 0) groups.push(['outages', outageRows]);
  const hardnessM = ({ runs }: Phase): number => runs[RUNS.indexOf('none')].p95M ?? 0;
  return groups
    .map(([name, members]) => ({ name, runs: comparisons.map((run) => accuracy(members.map((row) => run[row].miss))) }))
    .sort((a, b) => hardnessM(b) - hardnessM(a));
}

/** The indexes of the rows that fall in an outage. */
export function rowsInOutages(
  truth: readonly TruthRow[],
  steps: readonly Step[],
  outages: readonly Outage[],
): number[] {
  const timesMs = new Map(steps.map(({ atS, timeMs }) => [atS, timeMs]));
  const spansMs = outages.map(({ fromS, toS }) => [timesMs.get(fromS) ?? NaN, timesMs.get(toS) ?? NaN]);
  return [...truth.keys()].filter((row) =>
    spansMs.some(([fromMs, toMs]) => truth[row].timeMs > fromMs && truth[row].timeMs < toMs),
  );
}

function accuracy(misses: readonly (Miss | null)[]): Accuracy {
  const { median, p95, max, ellipse, inside, answered } = scoreMisses(misses);
  const errorsM = Float64Array.from(misses.flatMap((miss) => miss?.distanceM ?? [])).sort();
  if (answered === 0)
    return { medianM: null, p95M: null, maxM: null, ellipseM: null, inside: null, answered, percentilesM: [] };
  const percentilesM = Array.from({ length: 101 }, (_, percent) => Number(quantile(errorsM, percent / 100).toFixed(3)));
  return { medianM: median, p95M: p95, maxM: max, ellipseM: ellipse, inside, answered, percentilesM };
}
