// The jobs of the accuracy experiment. Each makes one row of a table, from all the drives of one kind.
import { basename, join } from 'node:path';
import type { Tick } from '../../../drivers/driver.ts';
import { openDrive } from '../../replay/open-drive.ts';
import { SCENARIOS, type ScenarioName, scenario } from '../../sim/scenario.ts';
import { simulate } from '../../sim/simulate.ts';
import { type Score, scoreMisses, scorePhases } from '../score.ts';
import { readTruth, TRUTH_FILE } from '../truth.ts';
import { type DriveResult, type KnownDrive, runVariant, VARIANTS, type Variant } from './drive.ts';
import { type FleetTrial, runFleet } from './fleet.ts';

export type AccuracyJob = { readonly name: string } & (
  | { readonly source: 'recorded'; readonly folders: readonly string[] }
  | { readonly source: 'simulated'; readonly seeds: number }
  | { readonly source: 'fleet'; readonly trial: FleetTrial }
);

export interface AccuracyRow {
  readonly name: string;
  readonly source: AccuracyJob['source'];
  /** By variant, then by phase. The neighbours' errors are the phase `map`. */
  readonly scores: Partial<Record<Variant, Record<string, Score>>>;
}

/** Folders whose names differ only in a final number are drives of one kind. */
export function recordedJobs(folders: readonly string[]): AccuracyJob[] {
  const kinds = new Map<string, string[]>();
  for (const folder of folders) {
    const name = basename(folder).replace(/-\d{1,3}$/, '');
    kinds.set(name, [...(kinds.get(name) ?? []), folder]);
  }
  return Array.from(kinds, ([name, ofKind]) => ({ name, source: 'recorded', folders: ofKind }));
}

export function simulatedJobs(seeds: number): AccuracyJob[] {
  // A full channel costs as much as all the rest.
  const seedsOf = (name: string): number => (name === 'saturated' ? Math.ceil(seeds / 3) : seeds);
  // What is made of signed drives is the policy's doing, not the estimator's.
  const unsigned = Object.entries(SCENARIOS).filter(([, { settings }]) => !('security' in settings));
  return unsigned.map(([name]) => ({ name, source: 'simulated', seeds: seedsOf(name) }));
}

export function fleetJobs(units: number): AccuracyJob[] {
  const kinds = [
    { label: 'no radio', radio: false, extensionEvery: 1 },
    { label: 'all with the extension', radio: true, extensionEvery: 1 },
    { label: 'a fifth with the extension', radio: true, extensionEvery: 5 },
  ];
  return [true, false].flatMap((together) =>
    kinds.map(({ label, radio, extensionEvery }) => ({
      name: `GNSS lost ${together ? 'all at once' : 'in turn'}; ${label}`,
      source: 'fleet',
      trial: { seed: 1, units, durationS: 600, outageS: 60, together, extensionEvery, radio },
    })),
  );
}

export async function runJob(job: AccuracyJob): Promise<AccuracyRow> {
  const { name, source } = job;
  if (job.source === 'fleet') {
    return { name, source, scores: { road: scorePhases(runFleet(job.trial)) } };
  }
  const variants = Object.keys(VARIANTS) as Variant[];
  const results: DriveResult[][] = variants.map(() => []);
  for (let index = 0; index < (job.source === 'recorded' ? job.folders.length : job.seeds); index++) {
    const drive =
      job.source === 'recorded'
        ? await readDrive(job.folders[index])
        : simulate(scenario(name as ScenarioName, { seed: index + 1 }));
    for (const [at, variant] of variants.entries()) results[at].push(runVariant(drive, variant));
  }
  return { name, source, scores: Object.fromEntries(variants.map((variant, at) => [variant, pool(results[at])])) };
}

export async function readDrive(folder: string): Promise<KnownDrive> {
  const truth = await readTruth(join(folder, TRUTH_FILE));
  const ticks: Tick[] = [];
  for await (const tick of (await openDrive({ folder })).ticks()) ticks.push(tick);
  return { ticks, truth };
}

export function pool(results: readonly DriveResult[]): Record<string, Score> {
  const phases = scorePhases(results.flatMap((result) => result.track));
  const misses = results.flatMap((result) => result.map);
  return misses.length > 0 ? { ...phases, map: scoreMisses(misses) } : phases;
}
