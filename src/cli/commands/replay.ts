// `peerfix replay`: runs the unit on a recorded drive, and prints its track.

import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import type { Tick } from '../../../drivers/driver.ts';
import { OutageScorer, OutageTrial, type ScheduledOutage, unitFactory } from '../../analysis/outage.ts';
import { packedTrack } from '../../analysis/score.ts';
import { variantOf } from '../../analysis/variants.ts';
import { addConfigOptions } from '../../config/load.ts';
import type { TruthOverlay } from '../../pages/events.ts';
import type { Notice, Output, StepReport, TrackRecord } from '../../runtime/report.ts';
import { addDriveOptions, addOutageOption, type DriveFlags, openConfiguredDrive, unusedSensorsHint } from '../drive.ts';
import { tuneEngine } from '../engine.ts';
import { addOutputOptions, printNotice, servesPage } from '../outputs.ts';
import { addPaceOptions, type PlayOptions, play } from '../play.ts';
import { addReferenceOptions, openReferenceOption, type ReferenceFlags } from '../reference.ts';
import { outageTable, ReplaySummary, referenceTable } from '../replay-summary.ts';
import { refuseLiveUse, SmoothedOutput } from '../smoothed-output.ts';
import { printErr, startProgress } from '../terminal.ts';
import { fittedTruth, ownTruth, SensorlessBaseline } from '../truth-overlay.ts';

/** A day's drive has thousands of notices of some kinds, and the summary has the totals. */
const MAX_NOTICES_OF_A_KIND = 5;

interface ReplayFlags extends DriveFlags, PlayOptions, ReferenceFlags {
  readonly outage?: readonly ScheduledOutage[];
  readonly smooth?: true;
  readonly quiet?: true;
}

const EXAMPLES = `
Examples:
  peerfix replay DRIVE > track.jsonl
  peerfix replay --nmea log.nmea.gz --pcap mon0.pcapng --out track.gpx
  peerfix replay DRIVE --outage 10-20 --outage 25-35 --out /dev/null
  peerfix replay DRIVE --truth rtk.pos --out /dev/null
  peerfix replay DRIVE --smooth --out best.gpx
  peerfix replay DRIVE --http 8080 --speed 2`;

export function define(command: Command): void {
  command.description('Print the track of a recorded drive, and a summary on standard error.');
  addDriveOptions(command);
  addConfigOptions(command);
  command.option('--smooth', 'give the best track after the drive: each record uses the later data too');
  addOutageOption(command);
  addReferenceOptions(command);
  addPaceOptions(command);
  command.option('--quiet', 'print only warnings and scores on standard error');
  addOutputOptions(command).addHelpText('after', EXAMPLES).action(replay);
}

async function replay(folder: string | undefined, options: ReplayFlags): Promise<void> {
  tuneEngine(options.smooth ? 'smooth' : 'replay');
  const progress = startProgress(options.smooth ? 'Smoothing' : 'Replaying');
  const notify = noticePrinter(options.quiet ?? false, progress.finish);
  const warn = (message: string): void => notify({ level: 'warn', event: message, message });
  const { drive, config, transmit, inputs } = await openConfiguredDrive(folder, options, warn);
  if (options.smooth) refuseLiveUse(config, options);
  const hint = unusedSensorsHint(folder, config);
  if (hint) notify(hint);
  const fitReference = await openReferenceOption(options, warn);

  const outages = options.outage ?? [];
  const trial = new OutageTrial(outages, unitFactory(config, transmit));
  const usesRadio = config.select !== 'none';
  const baseline =
    outages.length > 0 && usesRadio
      ? new OutageTrial(outages, unitFactory(variantOf(config, 'sensors, no radio'), transmit))
      : null;
  const keepsTrack = fitReference !== null;
  const filtered = new ScoredTrack(trial, keepsTrack);
  const smoothed = options.smooth ? new ScoredTrack(trial, keepsTrack) : null;
  const withoutRadio = baseline && new OutageScorer(baseline);
  const summary = new ReplaySummary();
  const hasPage = servesPage(config, options);
  const sensorless = hasPage ? new SensorlessBaseline(config, outages, transmit) : null;
  const truth = hasPage
    ? await (fitReference ? fittedTruth(drive, config, fitReference) : ownTruth(folder, warn))
    : null;
  const overlay = (record: TrackRecord | null): TruthOverlay => ({
    truth: record && truth?.at(Date.parse(record.time)),
    withheld: trial.withheld.size > 0,
    ...sensorless?.overlay,
  });
  const step = (tick: Tick): StepReport => {
    sensorless?.step(tick);
    if (baseline) withoutRadio?.add(baseline.step(tick));
    const report = trial.step(tick);
    summary.add(report);
    filtered.add(report);
    // Changes of mode are not printed, since the track and the summary show them.
    for (const notice of report.notices) if (notice.event !== 'mode') notify(notice);
    return report;
  };
  const source = { kind: 'replay', name: basename(resolve(inputs[0])) } as const;
  const playback = { drive, source, step, overlay, view: trial.unit, progress: options.quiet ? null : progress };
  const guarded = inputs.concat(options.truth ?? []);
  const through = smoothed
    ? (outputs: readonly Output[]): Output => new SmoothedOutput(trial.unit, outputs, (report) => smoothed.add(report))
    : undefined;
  if (!(await play({ ...playback, through, trackByDefault: true, inputs: guarded, notify }, config, options))) return;

  const health = trial.unit.health();
  const idleRadio = usesRadio ? summary.idleRadio(health) : null;
  if (idleRadio) warn(idleRadio);
  if (!options.quiet) printErr(summary.text(health));
  const reference = await fitReference?.(filtered.records);
  if (reference) printErr(referenceTable(reference, filtered.records, smoothed?.records));
  if (outages.length === 0) return;
  const scores = filtered.scores();
  for (const { name } of scores.filter(({ fixes }) => fixes === 0))
    warn(`--outage ${name} withheld no fix; give seconds from the track's start at which the receiver had one`);
  printErr(
    outageTable([
      ...(smoothed ? [[`${config.select}, smoothed`, smoothed.scores()] as const] : []),
      [config.select, scores],
      ...(withoutRadio ? [['none', withoutRadio.scores()] as const] : []),
    ]),
  );
}

/** Scores a track against the withheld fixes, and keeps its records if a reference is to score it too. */
class ScoredTrack extends OutageScorer {
  readonly records = packedTrack();
  readonly #keepsRecords: boolean;

  constructor(trial: OutageTrial, keepsRecords: boolean) {
    super(trial);
    this.#keepsRecords = keepsRecords;
  }

  override add(report: StepReport): void {
    super.add(report);
    if (this.#keepsRecords && report.track) this.records.push(report.track);
  }
}

function noticePrinter(isQuiet: boolean, makeRoom: () => void): (notice: Notice) => void {
  const counts = new Map<string, number>();
  return (notice) => {
    const count = (counts.get(notice.event) ?? 0) + 1;
    counts.set(notice.event, count);
    if (count > MAX_NOTICES_OF_A_KIND || (isQuiet && notice.level === 'info')) return;
    makeRoom();
    printNotice(
      count < MAX_NOTICES_OF_A_KIND ? notice : { ...notice, message: `${notice.message} (no more of these are shown)` },
    );
  };
}
