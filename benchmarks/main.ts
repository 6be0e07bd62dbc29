// `npm run bench [-- NAME... --drive FOLDER --against DIST]`: runs the benchmarks of docs/performance.md,
// each in a process of its own. `accuracy` (docs/accuracy.md) and `faults` (docs/simulation.md) run only when named.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { messageOf } from '../src/base/errors.ts';
import { printAccuracy } from './accuracy.ts';
import { cliOf, inTurn, OWN_DIST } from './builds.ts';
import { measureCamDecoding, measureDecodeCommand } from './decode.ts';
import { printFaults } from './faults.ts';
import { measureFlood, measureFullChannel, measureSignedChannel, measureTenNeighbours } from './live.ts';
import { measureCrowdReplay, measureReplay } from './replay.ts';
import { measureRealReport, measureSimulatedReport } from './report.ts';
import { measureSmoothing } from './smooth.ts';
import { measureDay, measureScaling, measureStep } from './unit.ts';

const OPTIONS = {
  drive: { type: 'string', multiple: true },
  against: { type: 'string' },
  variant: { type: 'string', multiple: true },
  withhold: { type: 'string', multiple: true },
  input: { type: 'string', multiple: true },
  fault: { type: 'string', multiple: true },
  condition: { type: 'string', multiple: true },
  seeds: { type: 'string' },
  smooth: { type: 'boolean' },
  trace: { type: 'boolean' },
} as const;

function readArguments(): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ options: OPTIONS, allowPositionals: true });
  } catch (error) {
    console.error(`${messageOf(error).split('. ')[0]}. The options are --${Object.keys(OPTIONS).join(', --')}.`);
    process.exit(2);
  }
}

const { values: options, positionals } = readArguments();
const DISTS = options.against === undefined ? [OWN_DIST] : [OWN_DIST, options.against];
const DRIVE = options.drive?.at(-1) ?? ['../shared/drives/aarhus-a'].find(existsSync) ?? 'fixtures/outage';

const eachCli = (measure: (cli: string) => Promise<object>) => () => inTurn(DISTS, (dist) => measure(cliOf(dist)));

/** Each gives this build's figures and then, unless it compares the two itself, those of the other build. */
const BENCHMARKS: Readonly<Record<string, () => object[] | Promise<object[]>>> = {
  step: () => measureStep(DISTS),
  cam: async () => [await measureCamDecoding(OWN_DIST, options.against)],
  decode: () => [measureDecodeCommand(OWN_DIST, options.against)],
  replay: () => measureReplay(DISTS, DRIVE),
  'replay-crowd': () => measureCrowdReplay(DISTS),
  smooth: async () => [await measureSmoothing(cliOf(OWN_DIST))],
  report: () => measureSimulatedReport(DISTS),
  'report-real': eachCli(measureRealReport),
  scaling: () => inTurn(DISTS, measureScaling),
  'live-10': eachCli(measureTenNeighbours),
  'live-full': eachCli(measureFullChannel),
  flood: eachCli(measureFlood),
  'signed-full': eachCli(measureSignedChannel),
  'signed-flood': eachCli((cli) => measureFlood(cli, 'trusted')),
  'signed-flood-any': eachCli((cli) => measureFlood(cli, 'any')),
  day: () => [measureDay()],
};

async function runHere(name: string): Promise<void> {
  if (name === 'accuracy') return printAccuracy(OWN_DIST, options);
  if (name === 'faults') return printFaults(OWN_DIST, options);
  if (!Object.hasOwn(BENCHMARKS, name)) {
    throw new Error(`no such benchmark; try accuracy, faults, ${Object.keys(BENCHMARKS).join(', ')}`);
  }
  for (const [build, figures] of (await BENCHMARKS[name]()).entries()) {
    const shown = Object.entries(figures).map(
      ([key, value]) => `${key}=${value === null ? 'none' : Number(value.toPrecision(3))}`,
    );
    console.log(`${name}${build > 0 ? ' (other build)' : ''}: ${shown.join(' ')}`);
  }
}

const names = positionals.length > 0 ? positionals : Object.keys(BENCHMARKS);
if (names.length === 1) {
  await runHere(names[0]).catch((error: unknown) => {
    console.error(`${names[0]}: ${messageOf(error)}`);
    process.exitCode = 1;
  });
} else {
  const flags = Object.entries(options).flatMap(([key, values]) =>
    [values].flat().map((value) => (value === true ? `--${key}` : `--${key}=${value}`)),
  );
  for (const name of names) {
    const { status } = spawnSync(process.execPath, [process.argv[1], name, ...flags], { stdio: 'inherit' });
    if (status !== 0) process.exitCode = 1;
  }
}
