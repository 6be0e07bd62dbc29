// What the bench plays, and what it knows to be true. All of it is made beforehand, so that playing costs little.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { CapturedFrame, GnssBytes, Tick } from '../../drivers/driver.ts';
import { InputError, UsageError } from '../../drivers/errors.ts';
import type { TrustFile } from '../../drivers/trust.ts';
import { quantile } from '../analysis/score.ts';
import { readTruth, TRUTH_FILE, type TruthRow } from '../analysis/truth.ts';
import { openDrive } from '../replay/open-drive.ts';
import { gnssSchema } from '../runtime/gnss-settings.ts';
import type { Scenario } from '../sim/scenario.ts';
import { World } from '../sim/world.ts';
import { NmeaReader } from '../wire/nmea/reader.ts';

/** An hour of ordinary traffic, or eight minutes of a full channel: about half a gigabyte. */
const MAX_FRAMES = 1_000_000;

/** Times are in milliseconds from the start of play. */
export interface Programme {
  readonly durationMs: number;
  readonly gnss: readonly GnssBytes[];
  readonly frames: readonly CapturedFrame[];
  /** When each of the receiver's fixes is played. */
  readonly fixesMs: readonly number[];
  /** The UTC at the start, to a unit that takes each fix to be of the moment that it arrives. */
  readonly startUtcMs: number;
  /** In order of time. */
  readonly truth: readonly TruthRow[];
  readonly reference: 'truth' | 'receiver';
  /** What a scenario's signed neighbours are to be trusted by. */
  readonly trust?: readonly TrustFile[] | undefined;
}

/** Without `startMs`, a UTC, the scenario's seed decides the date. */
export async function scenarioProgramme(scenario: Scenario, startMs?: number): Promise<Programme> {
  const world = new World(scenario, { startMs });
  const truth: TruthRow[] = [];
  function* ticks(): Generator<Tick> {
    for (const [moment] of world.steps()) {
      truth.push(moment.truth);
      yield moment.tick;
    }
  }
  return { ...(await gather(ticks(), Infinity, truth)), trust: world.authority?.trust };
}

/** Without a truth.csv, the receiver's own fixes are the reference. */
export async function driveProgramme(
  folder: string,
  durationS: number,
  warn: (line: string) => void,
): Promise<Programme> {
  const driver = await openDrive({ folder }, { warn });
  const truthPath = join(folder, TRUTH_FILE);
  const truth = existsSync(truthPath) ? await readTruth(truthPath) : null;
  return gather(driver.ticks(), durationS * 1000, truth);
}

async function gather(
  ticks: Iterable<Tick> | AsyncIterable<Tick>,
  limitMs: number,
  truth: TruthRow[] | null,
): Promise<Programme> {
  const gnss: GnssBytes[] = [];
  const frames: CapturedFrame[] = [];
  let originMs: number | undefined;
  let durationMs = 0;
  for await (const tick of ticks) {
    originMs ??= Math.min(tick.atMs, tick.gnss[0]?.arrivalMs ?? Infinity, tick.frames[0]?.arrivalMs ?? Infinity);
    if (tick.atMs - originMs > limitMs) break;
    durationMs = tick.atMs - originMs;
    for (const piece of tick.gnss) gnss.push({ ...piece, arrivalMs: piece.arrivalMs - originMs });
    for (const frame of tick.frames) frames.push({ ...frame, arrivalMs: frame.arrivalMs - originMs });
    if (frames.length > MAX_FRAMES) {
      throw new UsageError(
        `the bench holds ${MAX_FRAMES} frames; give a --duration under ${Math.floor(durationMs / 1000)}`,
      );
    }
  }
  const fixes = readFixes(gnss);
  if (fixes.length === 0) throw new InputError('the receiver has no dated fix in the part that would be played');
  return {
    durationMs,
    gnss,
    frames,
    fixesMs: fixes.map((fix) => fix.arrivalMs),
    startUtcMs: quantile(Float64Array.from(fixes, (fix) => fix.timeMs - fix.arrivalMs).sort(), 0.5),
    truth: (truth ?? fixes).toSorted((a, b) => a.timeMs - b.timeMs),
    reference: truth ? 'truth' : 'receiver',
  };
}

function readFixes(gnss: readonly GnssBytes[]): (TruthRow & { arrivalMs: number })[] {
  const reader = new NmeaReader(gnssSchema.parse({}), () => {});
  for (const { bytes, arrivalMs } of gnss) reader.push(bytes, arrivalMs);
  return reader
    .take(Infinity)
    .flatMap(({ timeMs, arrivalMs, dated, fix }) =>
      fix && dated && fix.quality !== 'estimated'
        ? { timeMs, arrivalMs, latDeg: fix.latDeg, lonDeg: fix.lonDeg, phase: 'good' }
        : [],
    );
}
