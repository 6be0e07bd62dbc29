// `peerfix report`: plays a drive with no radio, with `paper` and with `road`, and writes one HTML file.
import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../drivers/errors.ts';
import { writing } from '../../../drivers/files/writing.ts';
import type { Outage } from '../../analysis/outage.ts';
import { ROAD } from '../../analysis/report/data.ts';
import { play } from '../../analysis/report/play.ts';
import { reportData, reportHtml } from '../../analysis/report/report.ts';
import { summaryOf } from '../../analysis/report/summary.ts';
import { TRUTH_FILE } from '../../analysis/truth.ts';
import type { StepReport } from '../../runtime/report.ts';
import { columns } from '../columns.ts';
import { addConfigOptions } from '../config/load.ts';
import { addDriveOptions, addOutageOption, type DriveFlags, openConfiguredDrive } from '../drive.ts';
import { printNotice } from '../outputs.ts';
import { refuseToOverwrite } from '../overwrite.ts';
import { startProgress } from '../progress.ts';
import { addReferenceOptions, openReferenceOption, type ReferenceFlags } from '../reference.ts';
import { ReplaySummary } from '../replay-summary.ts';

interface ReportOptions extends DriveFlags, ReferenceFlags {
  readonly out: string;
  readonly outage?: readonly Outage[];
}

const HELP = `
Both profiles are always run, so --profile changes nothing; --select applies to both.

Examples:
  peerfix report DRIVE
  peerfix report DRIVE --outage 40-60 --out outage.html
  peerfix report --nmea log.nmea --pcap mon0.pcap --truth rtk.csv`;

export function define(command: Command): void {
  command.description('Write one HTML file that sets no radio beside the paper and road profiles on a recorded drive.');
  addDriveOptions(command);
  addConfigOptions(command);
  addOutageOption(command);
  addReferenceOptions(command, ` (default: the folder's ${TRUTH_FILE})`);
  command
    .option('--out <file>', 'where to write it; - for standard output', 'peerfix-report.html')
    .addHelpText('after', HELP)
    .action(report);
}

async function report(folder: string | undefined, options: ReportOptions): Promise<void> {
  const progress = startProgress('Replaying');
  // The first of each kind: a long drive repeats itself.
  const warnings = new Map<string, string>();
  const warn = (message: string, event = message): void => {
    if (warnings.has(event)) return;
    warnings.set(event, message);
    progress.finish();
    printNotice({ level: 'warn', event, message });
  };
  const { drive, config, transmit, inputs } = await openConfiguredDrive(folder, options, warn);
  const { out, outage: outages = [] } = options;
  const truthPath = options.truth ?? [join(folder ?? '', TRUTH_FILE)].find((path) => folder && existsSync(path));
  if (out !== '-') {
    refuseToOverwrite(
      out,
      [...inputs, truthPath, options.config].filter((path) => path !== undefined),
    );
    // Found out now, not after minutes of work.
    writing(out, () => accessSync(existsSync(out) ? out : dirname(out), constants.W_OK));
  }
  const fitReference = await openReferenceOption({ ...options, truth: truthPath }, warn);

  const summary = new ReplaySummary();
  const onStep = (step: StepReport): void => {
    summary.add(step);
    for (const { level, event, message } of step.notices)
      if (level === 'warn' && event !== 'mode') warn(message, event);
    if (drive.progress !== undefined) progress.update(drive.progress);
  };
  const playback = await play(drive, config, { outages, transmit, onStep }).finally(progress.finish);
  if (playback.steps.length === 0) throw new InputError(`${inputs[0]}: without a fix there is nothing to report`);
  const idleRadio = summary.idleRadio(playback.healths[ROAD]);
  if (idleRadio) warn(idleRadio);
  if (outages.length > 0 && playback.withheldFixes.length === 0) warn('--outage withheld no fix');

  const reference = (await fitReference?.(playback.steps.map(({ records }) => records[ROAD]))) ?? null;
  const data = reportData(basename(resolve(inputs[0])), playback, reference, [...warnings.values()]);
  const html = reportHtml(data);
  if (out === '-') process.stdout.write(html);
  else writing(out, () => writeFileSync(out, html));
  const gist = summaryOf(data);
  process.stderr.write(
    `${gist.title}\n\n${columns(gist.rows)}${out === '-' ? '' : `\nThe report is in ${resolve(out)}\n`}`,
  );
}
