// `peerfix bench`: tests a unit with hardware in the loop.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../../drivers/errors.ts';
import { VirtualDevices } from '../../../drivers/virtual/devices.ts';
import { requireTicket, temporaryTrustFolder } from '../../bench/credentials.ts';
import { FAULT_NAMES, needsVirtualDevice, parseFaults } from '../../bench/faults.ts';
import { formatVerdict } from '../../bench/format.ts';
import { judge, type Limits } from '../../bench/judge.ts';
import { play } from '../../bench/play.ts';
import { driveProgramme, type Programme, scenarioProgramme } from '../../bench/programme.ts';
import { type RealDevices, RealRig } from '../../bench/real-rig.ts';
import { type UnitCommand, VirtualRig } from '../../bench/virtual-rig.ts';
import { SCENARIOS, type ScenarioName, scenario } from '../../sim/scenario.ts';
import { numberFrom, parseSeed, wholeFrom } from '../arguments.ts';
import { addConfigOptions, type ConfigOptions, loadConfig } from '../config/load.ts';
import { ownTrustFolder } from '../drive-trust.ts';
import { startProgress } from '../progress.ts';

/** Long enough for one outage of the scenarios, and for `--fault all`. */
const SCENARIO_S = 80;
const MAX_DURATION_S = 86_400;
/** Our own unit says when it is ready, so this only bounds the wait. */
const OWN_START_S = 30;
const OTHER_START_S = 3;

const parseLimit = numberFrom(0, 1_000_000);

interface BenchOptions extends ConfigOptions {
  readonly scenario: ScenarioName;
  readonly seed: number;
  readonly start?: number;
  readonly drive?: string;
  readonly duration?: number;
  readonly fault?: string[];
  readonly startWait?: number;
  readonly serial?: string;
  readonly baud: number;
  readonly listen?: string;
  readonly inject?: string;
  readonly allowTransmit?: boolean;
  readonly maxError: number;
  readonly maxPoorError: number;
  readonly minInside?: number;
  readonly minGap: number;
  readonly maxGap: number;
  readonly maxLatency: number;
  readonly maxRecovery: number;
  readonly json?: boolean;
  readonly verbose?: boolean;
}

const HELP = `
Faults:
  ${FAULT_NAMES.join(' ').replace(' capture', '\n  capture').replace(' transmit', '\n  transmit')}

Examples:
  peerfix bench
  peerfix bench --fault all
  peerfix bench --drive drives/monday --duration 60 --fault gnss:unplug@20+5 --max-error 3
  peerfix bench -- my-unit --port {gnss} --rx {capture} --tx {transmit}
  peerfix bench --serial /dev/ttyUSB0 --listen mon0 --inject wlan0 --allow-transmit`;

export function define(command: Command): void {
  command
    .description('Play a drive to a unit in real time, and score the CAMs that it sends. Exits with 1 if it fails.')
    .argument('[command...]', 'the unit to start on virtual devices, after -- (default: peerfix run)')
    .addHelpText('after', HELP)
    .action(bench)
    .optionsGroup('What to play:')
    .addOption(new Option('--scenario <name>', 'a simulated drive').choices(Object.keys(SCENARIOS)).default('outage'))
    .option('--seed <number>', 'of the scenario', parseSeed, 1)
    .option(
      '--start <time>',
      "the scenario's UTC, or now (default: now with security.tickets, else by the seed)",
      parseStart,
    )
    .addOption(new Option('--drive <folder>', 'a recorded drive').conflicts(['scenario', 'seed', 'start']))
    .option('--duration <seconds>', `(default: ${SCENARIO_S}, or the whole drive)`, numberFrom(5, MAX_DURATION_S))
    .option('--fault <fault>', 'DEVICE:KIND@START[+SECONDS], or all (repeatable)', (text, all: string[] = []) => [
      ...all,
      text,
    ])
    .optionsGroup('Real devices, in place of virtual ones:')
    .option('--serial <device>', "the port that is wired to the unit's receiver input")
    .option('--baud <rate>', 'of that port', wholeFrom(300, 4_000_000), 115_200)
    .option('--listen <interface>', "where the unit's CAMs arrive")
    .option('--inject <interface>', "where the neighbours' frames are sent")
    .option('--allow-transmit', 'confirm that --inject may put false vehicles on that interface')
    .optionsGroup('Limits:')
    .option('--max-error <metres>', '95th percentile with good GNSS', parseLimit, 6)
    .option('--max-poor-error <metres>', '95th percentile with poor or no GNSS', parseLimit, 25)
    .option('--min-inside <share>', 'of errors inside the stated 95 % ellipse', numberFrom(0, 1))
    .option('--min-gap <ms>', 'between CAMs', parseLimit, 90)
    .option('--max-gap <ms>', 'between CAMs', parseLimit, 1150)
    .option('--max-latency <ms>', '95th percentile', parseLimit, 150)
    .option('--max-recovery <ms>', 'after a fault', parseLimit, 2000)
    .optionsGroup('Output:')
    .option('--json', 'print the verdict as JSON')
    .option('--verbose', "pass the unit's log on to stderr")
    .optionsGroup('The unit that the bench starts:')
    .option('--start-wait <seconds>', `for your command to start (default: ${OTHER_START_S})`, numberFrom(0, 600));
  addConfigOptions(command);
}

async function bench(words: string[], options: BenchOptions): Promise<void> {
  const real = realDevices(words, options);
  checkCommand(words, options);
  // A wrong setting is the user's to mend, not a failure of the unit.
  const { tickets } = loadConfig(options).security;
  const programme = await loadProgramme(options, tickets !== undefined);
  if (tickets !== undefined) await requireTicket(tickets, programme.startUtcMs + (programme.fixesMs[0] ?? 0));
  const faults = parseFaults(options.fault ?? [], programme.durationMs);
  const impossible = real && faults.find(needsVirtualDevice);
  if (impossible) throw new UsageError(`--fault ${impossible.name}: real devices can only be given silence and noise`);

  const rig = real
    ? await RealRig.open(real, programme)
    : new VirtualRig(await VirtualDevices.create(), unitCommand(words, options, programme));
  const progress = startProgress('bench');
  const played = await play(programme, faults, rig, progress.update).finally(() => {
    progress.finish();
    return rig.close();
  });
  const verdict = judge(programme, played, limitsOf(options), real !== null);
  process.stdout.write(options.json ? `${JSON.stringify(verdict)}\n` : formatVerdict(verdict));
  process.exitCode = verdict.pass ? 0 : 1;
}

function parseStart(text: string): number {
  const utcMs =
    text === 'now' ? Date.now() : /^20\d\d-\d\d-\d\d(T[\d:]+Z)?$/.test(text) ? Date.parse(text) : Number.NaN;
  if (utcMs >= Date.UTC(2005, 0)) return 1000 * Math.floor(utcMs / 1000);
  throw new InvalidArgumentError('Expected now, or a time from 2005 on, such as 2026-01-31 or 2026-01-31T08:00:00Z.');
}

function loadProgramme(options: BenchOptions, signs: boolean): Promise<Programme> {
  const { drive, duration, scenario: name, seed, start = signs ? parseStart('now') : undefined } = options;
  if (drive === undefined) return scenarioProgramme(scenario(name, { seed, durationS: duration ?? SCENARIO_S }), start);
  return driveProgramme(drive, duration ?? MAX_DURATION_S, (line) => process.stderr.write(`peerfix: ${line}\n`));
}

/** Null if the devices are to be virtual. */
function realDevices(words: readonly string[], options: BenchOptions): RealDevices | null {
  const { serial, baud, listen, inject } = options;
  if ((serial ?? listen ?? inject) === undefined) return null;
  if (!serial || !listen) throw new UsageError('real devices need both --serial and --listen');
  if (words.length > 0 || configWords(options).length > 0) {
    throw new UsageError('on real devices the bench neither starts nor configures the unit');
  }
  // Even an Ethernet interface may lead to a radio, so none is exempt.
  if (inject && !options.allowTransmit) {
    throw new UsageError(
      `--inject would transmit false vehicles on ${inject}; in a shielded set-up, add --allow-transmit`,
    );
  }
  return { serial, baudRate: baud, listen, inject };
}

function checkCommand(words: readonly string[], options: BenchOptions): void {
  if (words.length === 0) return;
  if (configWords(options).length > 0) throw new UsageError("put your command's own settings after the --");
  if (!words.some((word) => word.includes('{gnss}'))) {
    throw new UsageError(
      `the command "${words[0]}" needs {gnss} in an argument; to name what to play, use --scenario or --drive`,
    );
  }
}

function unitCommand(words: readonly string[], options: BenchOptions, programme: Programme): UnitCommand {
  const onLog = (line: string): unknown => options.verbose && process.stderr.write(`${line}\n`);
  if (words.length > 0) return { words, startMs: 1000 * (options.startWait ?? OTHER_START_S), onLog };
  const run = 'run --gnss {gnss} --capture {capture} --transmit {transmit} --out -'.split(' ');
  // The fleet's own trust folder would know none of the neighbours that are played.
  const trust = programme.trust ? temporaryTrustFolder(programme.trust) : ownTrustFolder(options.drive);
  const set = [...(trust ? [`security.trust=${trust}`] : []), ...(options.set ?? [])];
  return {
    words: [process.execPath, process.argv[1], ...run, ...configWords({ ...options, set })],
    startMs: 1000 * (options.startWait ?? OWN_START_S),
    onLog,
  };
}

function configWords({ config, profile, select, set = [] }: ConfigOptions): string[] {
  const flags = [...Object.entries({ config, profile, select }), ...set.map((text) => ['set', text])];
  return flags.filter(([, value]) => value !== undefined).map(([name, value]) => `--${name}=${value}`);
}

function limitsOf(options: BenchOptions): Limits {
  return {
    maxErrorM: options.maxError,
    maxPoorErrorM: options.maxPoorError,
    minInside: options.minInside,
    minGapMs: options.minGap,
    maxGapMs: options.maxGap,
    maxLatencyMs: options.maxLatency,
    maxRecoveryMs: options.maxRecovery,
  };
}
