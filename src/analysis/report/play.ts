// Plays a drive once through the three runs and the calibrator, and keeps what a report is made from.
import type { Driver } from '../../../drivers/driver.ts';
import type { Health, StepReport, TrackRecord } from '../../runtime/report.ts';
import type { UnitSettings } from '../../runtime/settings.ts';
import type { Epoch } from '../../wire/nmea/epoch.ts';
import { type Calibration, Calibrator } from '../calibrate/calibrator.ts';
import { type Outage, OutageTrial } from '../outage.ts';
import type { TruthRow } from '../truth.ts';
import { ROAD, RUNS, type RunName } from './data.ts';

export interface Step {
  readonly atS: number;
  readonly timeMs: number;
  /** One for each run. */
  readonly records: readonly TrackRecord[];
  /** The latest fix that the runs were given in this step. */
  readonly fix: TruthRow | null;
  readonly withheld: boolean;
}

export interface Playback {
  /** From the first fix on. */
  readonly steps: readonly Step[];
  readonly withheldFixes: readonly TruthRow[];
  /** One for each run. */
  readonly healths: readonly Health[];
  readonly calibration: Calibration;
  /** Those of the `road` run. */
  readonly settings: UnitSettings;
}

interface PlayOptions {
  readonly outages?: readonly Outage[];
  /** The recorded unit was transmitting. */
  readonly transmit?: boolean;
  /** Is given each report of the `road` run. */
  readonly onStep?: (report: StepReport) => void;
}

export async function play(drive: Driver, given: UnitSettings, options: PlayOptions = {}): Promise<Playback> {
  // With `none` for all three there would be nothing to compare.
  const select = given.select === 'none' ? 'mcrlb' : given.select;
  const settings: Record<RunName, UnitSettings> = {
    none: { ...given, profile: 'road', select: 'none' },
    paper: { ...given, profile: 'paper', select },
    road: { ...given, profile: 'road', select },
  };
  const trials = RUNS.map((name) => new OutageTrial(settings[name], options.outages ?? [], options.transmit ?? false));
  const calibrator = new Calibrator(given);
  const steps: Step[] = [];
  const withheldFixes: TruthRow[] = [];
  let startMs: number | undefined;
  for await (const tick of drive.ticks()) {
    calibrator.step(tick);
    const reports = trials.map((trial) => trial.step(tick));
    options.onStep?.(reports[ROAD]);
    const { withheld } = trials[ROAD];
    withheldFixes.push(...measured(withheld, 'withheld'));
    const records = reports.flatMap(({ track }) => track ?? []);
    if (records.length < RUNS.length) continue;
    startMs ??= tick.atMs;
    const used = reports[ROAD].epochs.filter((epoch) => !withheld.includes(epoch));
    steps.push({
      atS: Math.round(tick.atMs - startMs) / 1000,
      timeMs: Date.parse(records[ROAD].time),
      records,
      fix: measured(used, 'fix').at(-1) ?? null,
      withheld: withheld.length > 0,
    });
  }
  const healths = trials.map(({ unit }) => unit.health());
  return { steps, withheldFixes, healths, calibration: calibrator.finish(), settings: settings.road };
}

/** The receiver's own dead reckoning neither ends an outage nor serves as a reference. */
function measured(epochs: readonly Epoch[], phase: string): TruthRow[] {
  return epochs.flatMap(({ timeMs, fix }) =>
    fix && fix.quality !== 'estimated' ? { timeMs, latDeg: fix.latDeg, lonDeg: fix.lonDeg, phase } : [],
  );
}
