// Makes a report's data from a played drive.
import { STEP_MS } from '../../../drivers/driver.ts';
import manifest from '../../../package.json' with { type: 'json' };
import type { ReportData, Run } from '../../pages/report-data.ts';
import type { Mode } from '../../runtime/report.ts';
import { ellipseFromCovariance } from '../../wire/cam/ellipse.ts';
import { TruePath } from '../true-path.ts';
import type { TruthRow } from '../truth.ts';
import { type DriveLog, isMeasured, type Track } from './drive-log.ts';
import { scoringOf } from './misses.ts';
import { findOutages } from './outages.ts';
import { scoreRuns, WITHHELD_PHASE } from './phases.ts';
import type { Playback } from './play.ts';
import { describeReceiver, spreadOf } from './receiver.ts';
import { clockOf, thin } from './timeline.ts';

export interface Reference {
  /** As in "errors against …". */
  readonly name: string;
  readonly rows: readonly TruthRow[];
}

type Heading = Pick<ReportData, 'name' | 'simulated' | 'warnings' | 'streetMap'>;

/** The playback must have at least one step. Without a reference, any withheld fixes serve as one. */
export function reportData(heading: Heading, playback: Playback, given: Reference | null): ReportData {
  const { log, runs, settings, channel, stations, sensors } = playback;
  const reference = given ?? withheldFixes(log);
  const rows = reference?.rows ?? [];
  const scoring = scoringOf(new TruePath(rows), log);
  const outages = findOutages(log);
  // Phases that the user named are taken to cover the drive's own outages.
  const namesPhases = rows.some(({ phase }) => phase !== rows[0].phase);
  const addsOutages = given !== null && !namesPhases && outages.some(({ withheld }) => !withheld);
  const speedsMps = log.tracks[runs.length - 1].column((estimate) => estimate?.speed ?? 0);
  const { counts, drops } = runs[runs.length - 1].health;
  return {
    ...heading,
    version: manifest.version,
    select: settings.select,
    clock: clockOf(log),
    durationS: log.durationS,
    // By speed, which unlike a sum over positions does not grow with their noise.
    distanceM: speedsMps.reduce((sumM, speedMps) => sumM + (speedMps * STEP_MS) / 1000, 0),
    reference: reference?.name ?? null,
    runs: runs.map(({ name, health }, run) => ({ name, ...claimsOf(log.tracks[run]), rejections: health.rejections })),
    ...thin(log, scoring),
    phases: scoreRuns(scoring, addsOutages),
    outages,
    receiver: describeReceiver(log),
    sensors,
    stations,
    channel,
    counts,
    drops,
  };
}

function withheldFixes({ fixes }: DriveLog): Reference | null {
  const rows: TruthRow[] = [];
  for (const fix of fixes) {
    if (!fix.withheld || !isMeasured(fix)) continue;
    rows.push({ timeMs: fix.timeMs, latDeg: fix.lat, lonDeg: fix.lon, phase: WITHHELD_PHASE });
  }
  return rows.length > 0 ? { name: 'the withheld fixes', rows } : null;
}

function claimsOf(track: Track): Pick<Run, 'modes' | 'ellipseM'> {
  const modes: Partial<Record<Mode, number>> = {};
  for (const estimate of track) {
    const mode = estimate?.mode ?? 'lost';
    modes[mode] = (modes[mode] ?? 0) + 1 / track.length;
  }
  const ellipsesM = track.column((estimate) => estimate && ellipseFromCovariance(estimate.cov).semiMajorM);
  return { modes, ellipseM: spreadOf(ellipsesM)?.[1] ?? null };
}
