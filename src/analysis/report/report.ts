// Makes a report's data from a played drive, and the HTML file from that.
import { STEP_MS } from '../../../drivers/driver.ts';
import manifest from '../../../package.json' with { type: 'json' };
import { buildPage } from '../../pages/document.ts';
import type { Health, Mode, TrackRecord } from '../../runtime/report.ts';
import { ellipseFromCovariance } from '../../wire/cam/ellipse.ts';
import { compare, quantile } from '../score.ts';
import type { TruthRow } from '../truth.ts';
import { describeChannel } from './channel.ts';
import { type ReportData, ROAD, RUNS, type RunSummary } from './data.ts';
import { findOutages } from './outages.ts';
import { rowsInOutages, scoreRuns } from './phases.ts';
import type { Playback } from './play.ts';
import { thin } from './timeline.ts';

export interface Reference {
  /** As in "errors against …". */
  readonly name: string;
  readonly rows: readonly TruthRow[];
}

/** The playback must have at least one step. Without a reference, any withheld fixes serve as one. */
export function reportData(
  name: string,
  playback: Playback,
  given: Reference | null,
  warnings: readonly string[],
): ReportData {
  const { steps, healths, settings, withheldFixes } = playback;
  const reference = given ?? (withheldFixes.length > 0 ? { name: 'the withheld fixes', rows: withheldFixes } : null);
  const truth = reference?.rows ?? [];
  const tracks = RUNS.map((_, run) => steps.map(({ records }) => records[run]));
  const comparisons = tracks.map((track) => compare(truth, track));
  const outages = findOutages(steps);
  // Phases that the user named are taken to cover the drive's own outages.
  const namesPhases = truth.some(({ phase }) => phase !== truth[0].phase);
  const outageRows = given && (withheldFixes.length > 0 || !namesPhases) ? rowsInOutages(truth, steps, outages) : [];
  return {
    name,
    version: manifest.version,
    select: settings.select,
    startTime: tracks[ROAD][0].time,
    durationS: steps[steps.length - 1].atS,
    // By speed, which unlike a sum over positions does not grow with their noise.
    distanceM: tracks[ROAD].reduce((sumM, { speed }) => sumM + ((speed ?? 0) * STEP_MS) / 1000, 0),
    reference: reference?.name ?? null,
    warnings,
    ...thin(steps, truth, comparisons),
    phases: scoreRuns(truth, comparisons, outageRows),
    outages,
    runs: tracks.map((track, run) => summarise(track, healths[run])),
    channel: describeChannel(playback.calibration, settings.channel),
    counts: healths[ROAD].counts,
    drops: healths[ROAD].drops,
  };
}

export function reportHtml(data: ReportData): string {
  return buildPage('report', { data }).html;
}

function summarise(track: readonly TrackRecord[], { rejections }: Health): RunSummary {
  const modes: Partial<Record<Mode, number>> = {};
  for (const { mode } of track) modes[mode] = (modes[mode] ?? 0) + 1 / track.length;
  const ellipsesM = Float64Array.from(track.flatMap(({ cov }) => (cov ? ellipseFromCovariance(cov).semiMajorM : [])));
  return { modes, ellipseM: ellipsesM.length > 0 ? quantile(ellipsesM.sort(), 0.5) : null, rejections };
}
