// Scores all real drives with a fix and in artificial outages, and compares the figures with those of another build.
import { basename } from 'node:path';
import { type KnownDrive, type PeriodicOutages, runShifts } from '../src/analysis/accuracy/drive.ts';
import { metres, percent } from '../src/analysis/accuracy/tables.ts';
import { type Comparison, type Score, score } from '../src/analysis/score.ts';
import { TruePath } from '../src/analysis/true-path.ts';
import type { Variant } from '../src/analysis/variants.ts';
import { flatEarthOffset } from '../src/base/geo.ts';
import { columns } from '../src/cli/terminal.ts';
import { createUnit } from '../src/index.ts';
import { type Block, differenceOf, p95Share, standardErrors } from './bootstrap.ts';
import { type Library, loadLibrary } from './library.ts';
import { findFamilies, readDriveWith } from './real-drives.ts';

/** The variants, by the names that docs/accuracy.md gives them. */
const INPUTS: readonly {
  name: string;
  variant: Variant;
  needsRadio: boolean;
  needsSensors: boolean;
  lacksGyro?: boolean;
}[] = [
  { name: 'alone', variant: 'no radio', needsRadio: false, needsSensors: false },
  { name: 'radio', variant: 'road', needsRadio: true, needsSensors: false },
  { name: 'speed', variant: 'sensors, no radio', needsRadio: false, needsSensors: true, lacksGyro: true },
  { name: 'speed-radio', variant: 'sensors', needsRadio: true, needsSensors: true, lacksGyro: true },
  { name: 'sensors', variant: 'sensors, no radio', needsRadio: false, needsSensors: true },
  { name: 'both', variant: 'sensors', needsRadio: true, needsSensors: true },
];

/** With a fix there are no outages to resample, so the drive is cut into blocks of this length. */
const BLOCK_MS = 30_000;
/** Slower than this, the car counts as standing. A reference that is a receiver wanders more slowly at a stop. */
const MIN_MOVING_MPS = 1;
/** Outages get a second row, without the time standing, if the car moves for less than this share of them. */
const MOSTLY_MOVING_SHARE = 0.9;
/** A track that has a position for less than this share of the time is marked, since the rest is not scored. */
const COMPLETE_SHARE = 0.995;

const FIGURES: readonly { key: keyof Score; title: string; text: (value: number) => string; worse: 1 | -1 }[] = [
  { key: 'median', title: 'median', text: metres, worse: 1 },
  { key: 'p95', title: 'p95', text: metres, worse: 1 },
  { key: 'inside', title: 'inside %', text: (share) => (100 * share).toFixed(0), worse: -1 },
  { key: 'across', title: 'across', text: metres, worse: 1 },
  { key: 'misleadingS', title: 'misleads s', text: (timeS) => timeS.toFixed(1), worse: 1 },
];

const LEGEND = `Errors are in metres. "across" is the 95th percentile across the road, and "misleads" the longest time for which
the error was over 10 m and over twice the ellipse. A row scores all of its time, standing included, unless it says
"moving". "n" counts its outages, or its blocks of ${BLOCK_MS / 1000} s with a fix.`;
const comparisonLegend = (
  pair: string,
): string => `A cell is "${pair} (change ± its standard error)". BETTER and WORSE mark a change of
more than two standard errors, which chance alone gives in one cell of twenty. "p95 share" is the second
95th percentile divided by the first.`;

export interface AccuracyOptions {
  /** The dist/ folder of another build. */
  readonly against?: string;
  /** Compares the smoother with the filter, both of this build. */
  readonly smooth?: boolean;
  /** Paths of drives, or parts of their names. */
  readonly drive?: readonly string[];
  /** Names from `INPUTS`. */
  readonly variant?: readonly string[];
  /** Only the schedules of these names, such as `20/60`, or `none` for the drive as it was recorded. */
  readonly withhold?: readonly string[];
}

/** The blocks of each row of a family's table. A row is named by its condition and its variant, with a tab between. */
type BlocksByRow = Map<string, Block[]>;

/**
 * Prints one table for each family of drives, as soon as it is done, and then one for all of them together. `dist` is
 * this build's dist/ folder.
 */
export async function printAccuracy(dist: string, options: AccuracyOptions): Promise<void> {
  const names = INPUTS.map(({ name }) => name);
  const unknown = options.variant?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`--variant ${unknown}: expected one of ${names.join(', ')}`);
  if (options.smooth && options.against)
    throw new Error('--smooth compares with the filter, and cannot go with --against');
  const families = findFamilies(options.drive ?? []);
  const libraries = await Promise.all((options.against ? [dist, options.against] : [dist]).map(loadLibrary));
  console.log(LEGEND);
  if (options.against) console.log(comparisonLegend('other build > this build'));
  if (options.smooth) console.log(comparisonLegend('filter > smoother'));
  const pools: BlocksByRow[] = [];
  for (const [family, paths] of families) {
    const builds: BlocksByRow[] = [];
    for (const library of libraries) builds.push(...(await runFamily(library, paths, options)));
    const title = paths.length > 1 ? `${family}, ${paths.length} drives` : basename(paths[0]);
    printTable(title, builds);
    for (const [build, rows] of builds.entries()) pools[build] = pooled(pools[build], rows);
  }
  if (families.size > 1) printTable(`All ${[...families.values()].flat().length} drives, pooled`, pools);
}

function printTable(title: string, [ours, theirs]: readonly BlocksByRow[]): void {
  console.log(`\n${title}\n${table(ours, theirs).trimEnd()}`);
}

function addBlocks(rows: BlocksByRow, row: string, blocks: readonly Block[]): void {
  rows.set(row, [...(rows.get(row) ?? []), ...blocks]);
}

/**
 * Adds a family's rows to the pool. Outages of one length share a row, whatever their period. Each second is scored once,
 * so that a drive weighs by its duration and not by the rate of its reference.
 */
function pooled(before: BlocksByRow | undefined, rows: BlocksByRow): BlocksByRow {
  const pool = new Map(before);
  const secondOf = ({ timeMs }: Comparison): number => Math.floor(timeMs / 1000);
  const thinned = (block: Block): Block =>
    block.filter((comparison, at) => at === 0 || secondOf(comparison) !== secondOf(block[at - 1]));
  for (const [row, blocks] of rows) addBlocks(pool, row.replace(/ of \d+/, ''), blocks.map(thinned));
  return pool;
}

/** Returns the filter's rows, and before them the smoother's if it is asked for. */
async function runFamily(library: Library, paths: readonly string[], options: AccuracyOptions): Promise<BlocksByRow[]> {
  const kinds = options.smooth ? (['smoothed', 'track'] as const) : (['track'] as const);
  const tables = kinds.map((): BlocksByRow => new Map());
  // The smoother reads a unit's private parts, so it needs the unit that was bundled with it.
  const run = options.smooth ? { createUnit, smooths: true } : { createUnit: library.createUnit };
  for (const path of paths) {
    const drive = await readDriveWith(library, path);
    const hasRadio = drive.ticks.some(({ frames }) => frames.length > 0);
    const movingMs = movingTimesMs(drive);
    for (const outages of schedulesOf(basename(path), drive)) {
      if (options.withhold?.includes(outages ? `${outages.outageS}/${outages.periodS}` : 'none') === false) continue;
      for (const { name, variant, needsRadio, needsSensors, lacksGyro } of INPUTS) {
        if ((needsRadio && !hasRadio) || (needsSensors && !drive.vehicle)) continue;
        if (options.variant?.includes(name) === false) continue;
        // With neither the radio nor a gyro, the position is declared lost before such an outage ends.
        if ((name === 'alone' || name === 'speed') && outages && outages.outageS > 60) continue;
        const vehicle = lacksGyro && drive.vehicle ? { ...drive.vehicle, yawRate: undefined } : drive.vehicle;
        const results = runShifts({ ...drive, vehicle }, variant, outages, run);
        for (const [index, rows] of tables.entries()) {
          const tracks = results.map((result) => result[kinds[index]]);
          if (!outages) addBlocks(rows, `with a fix\t${name}`, blocksWithFix(tracks[0]));
          const condition = outages ? `${outages.outageS} s of ${outages.periodS}` : 'own outages';
          const blocks = tracks.flatMap(outageBlocks);
          const moving = blocks.map((block) => block.filter(({ timeMs }) => movingMs.has(timeMs)));
          addBlocks(rows, `${condition}\t${name}`, blocks);
          addBlocks(rows, `${condition}, moving\t${name}`, moving.filter(isNotEmpty));
        }
      }
    }
  }
  return tables;
}

/** The outages that a drive is run with. `undefined` is the drive as it was recorded. */
function schedulesOf(name: string, { truth }: KnownDrive): (PeriodicOutages | undefined)[] {
  if (truth.some(isInOutage)) return [undefined];
  const durationS = ((truth.at(-1)?.timeMs ?? 0) - (truth.at(0)?.timeMs ?? 0)) / 1000;
  // The drives in Athens are so short that a longer period would leave hardly an outage.
  const short = { outageS: 20, periodS: name.startsWith('athens') ? 40 : 60 };
  const long = { outageS: 120, periodS: durationS >= 900 ? 300 : 180 };
  return durationS >= 2 * long.outageS ? [undefined, short, long] : [undefined, short];
}

const isInOutage = ({ phase }: { readonly phase: string }): boolean => phase === 'poor';
const isNotEmpty = (block: Block): boolean => block.length > 0;

function outageBlocks(track: readonly Comparison[]): Block[] {
  return split(track, (a, b) => isInOutage(a) !== isInOutage(b)).filter(([first]) => isInOutage(first));
}

function blocksWithFix(track: readonly Comparison[]): Block[] {
  const withFix = track.filter((comparison) => !isInOutage(comparison));
  return split(withFix, (first, next) => next.timeMs - first.timeMs >= BLOCK_MS);
}

/** Starts a new block wherever `startsBlock` holds for the first comparison of the current block and the next one. */
function split(track: readonly Comparison[], startsBlock: (first: Comparison, next: Comparison) => boolean): Block[] {
  const blocks: Comparison[][] = [];
  for (const comparison of track) {
    const current = blocks.at(-1);
    if (current && !startsBlock(current[0], comparison)) current.push(comparison);
    else blocks.push([comparison]);
  }
  return blocks;
}

/** The times of the truth rows at which the car moves, judged by where it is a second later. */
function movingTimesMs({ truth }: KnownDrive): Set<number> {
  const path = new TruePath(truth);
  const moving = truth.filter((row) => {
    const later = path.at(row.timeMs + 1000);
    if (!later) return true;
    const { eastM, northM } = flatEarthOffset(row, { latDeg: later.lat, lonDeg: later.lon });
    return Math.hypot(eastM, northM) >= MIN_MOVING_MPS;
  });
  return new Set(moving.map(({ timeMs }) => timeMs));
}

function table(ours: BlocksByRow, theirs: BlocksByRow | undefined): string {
  const size = (row: string): number => (ours.get(row) ?? []).reduce((sum, block) => sum + block.length, 0);
  const addsNothing = (row: string): boolean =>
    size(row) === 0 ||
    (row.includes(', moving') && size(row) >= MOSTLY_MOVING_SHARE * size(row.replace(', moving', '')));
  const body = [...ours]
    .filter(([row]) => !addsNothing(row))
    .map(([row, blocks]) => [...row.split('\t'), String(blocks.length), ...cells(blocks, theirs?.get(row))]);
  if (body.length === 0) return 'It has none of these variants and outages.';
  const titles = [...FIGURES.map(({ title }) => title), ...(theirs ? ['p95 share'] : [])];
  return columns([['GNSS', 'variant', 'n', ...titles, ''], ...body]);
}

function cells(ours: readonly Block[], theirs: readonly Block[] | undefined): string[] {
  const our = score(ours.flat());
  const lost = ({ answered }: Score): string => percent(1 - answered);
  if (!theirs) {
    return [
      ...FIGURES.map(({ key, text }) => text(our[key])),
      our.answered < COMPLETE_SHARE ? `${lost(our)} lost` : '',
    ];
  }
  const their = score(theirs.flat());
  const keys = FIGURES.map(({ key }) => key);
  // A build that starts its track at another epoch shifts the outages, and its blocks then cannot be paired with ours.
  const needsErrors = ours.length === theirs.length && keys.some((key) => our[key] !== their[key]);
  const errors = needsErrors ? standardErrors(ours, theirs, [...keys.map(differenceOf), p95Share]) : [];
  const changes = FIGURES.map(({ key, text, worse }, index) => {
    if (text(our[key]) === text(their[key])) return `${text(our[key])} =`;
    const [change, error] = [our[key] - their[key], errors[index]];
    const mark = Math.abs(change) > 2 * error ? (change * worse > 0 ? ' WORSE' : ' BETTER') : '';
    const scatter = `${change < 0 ? '-' : '+'}${text(Math.abs(change))} ± ${Number.isFinite(error) ? text(error) : '?'}`;
    return `${text(their[key])} > ${text(our[key])} (${scatter})${mark}`;
  });
  const isIncomplete = Math.min(our.answered, their.answered) < COMPLETE_SHARE;
  const shareError = errors[keys.length];
  const share = `${p95Share(our, their).toFixed(2)}${Number.isFinite(shareError) ? ` ± ${shareError.toFixed(2)}` : ''}`;
  return [...changes, share, isIncomplete ? `${lost(their)} > ${lost(our)} lost` : ''];
}
