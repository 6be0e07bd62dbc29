// Fits a reference to a drive: keeps the rows in the drive's time, and finds out why a file does not match it.

import { basename } from 'node:path';
import type { Warn } from '../../../drivers/files/chunks.ts';
import { Decimator } from '../../base/numbers.ts';
import { ZONE_STEP_MS } from '../../replay/align.ts';
import { gpsAheadMs, MAX_ZONE_MS } from '../../replay/track-file/values.ts';
import { compare, score, type Track } from '../score.ts';
import type { TruthRow } from '../truth.ts';
import type { ReferenceFile } from './file.ts';
import { Route } from './route.ts';

/** Rows are thinned to this spacing, which is enough for a 10 Hz track. An inertial reference may have 200 a second. */
const MIN_SPACING_MS = 50;
/** Rows near the route, from which a time offset is found. */
const SAMPLE_ROWS = 1000;
/** A smaller offset cannot be told from a receiver's own lag. */
const MIN_OFFSET_MS = 200;
/** An offset is named only if it cuts the median error to this share. */
const MAX_ERROR_SHARE = 1 / 3;
/** How near an offset must be to a zone or to the leap seconds to be taken for them. */
const KNOWN_OFFSET_TOLERANCE_MS = 500;
/** A median error above this means that the reference is of another place, since no receiver is that bad. */
const ELSEWHERE_M = 1000;
/** A row is kept if it is in a second that the track has. */
const SECOND_MS = 1000;

interface Correction {
  readonly offsetMs: number;
  readonly isSwapped: boolean;
}

/** What one reading of the file shows, after a correction. */
interface FilePass {
  /** The rows within the drive's time. */
  readonly rows: readonly TruthRow[];
  /** A sample of the rows near the drive's route, whatever their time. */
  readonly nearby: readonly TruthRow[];
  readonly looksSwapped: boolean;
  /** Many rows have the same time as the row before, but another position. */
  readonly repeatsTimes: boolean;
  readonly span: string;
  readonly skipped: string | null;
}

/**
 * The rows to score `track` against, or null if the file is of no use; `warn` is told why, and of anything mended.
 * `offsetMs` is added to the file's times. Without it, an offset of leap seconds or a time zone is found and applied.
 */
export async function fitReference(
  file: ReferenceFile,
  track: Track,
  warn: Warn,
  offsetMs?: number,
): Promise<readonly TruthRow[] | null> {
  const name = basename(file.path);
  const warnOf = (finding: string): null => {
    warn(`${name}: ${finding}`);
    return null;
  };
  if (track.length === 0) return warnOf('the drive has no track to score');
  const route = new Route(track);
  let correction: Correction = { offsetMs: offsetMs ?? 0, isSwapped: false };
  let pass = await readPass(file, track, route, correction);
  if (pass.skipped) warn(pass.skipped);
  if (pass.repeatsTimes) {
    return warnOf(
      'rows at different places have the same time, so it is not used. Its times have lost their fractions of a second, as in a spreadsheet: export it again with them',
    );
  }
  if (pass.looksSwapped) {
    warnOf('its latitude and longitude are swapped, and are read the other way round');
    correction = { ...correction, isSwapped: true };
    pass = await readPass(file, track, route, correction);
  }

  const foundMs = betterOffsetMs(pass, track, route);
  const known = foundMs !== null && offsetMs === undefined ? knownOffset(foundMs, timeMsAt(track, 0)) : null;
  if (known) {
    warnOf(`${known.cause}, so --truth-offset ${known.offsetMs / 1000} is applied`);
    pass = await readPass(file, track, route, { ...correction, offsetMs: known.offsetMs });
  } else if (foundMs !== null) {
    const flag = `--truth-offset ${((correction.offsetMs + foundMs) / 1000).toFixed(1)}`;
    warnOf(
      `its times seem to be ${(Math.abs(foundMs) / 1000).toFixed(1)} s ${foundMs < 0 ? 'ahead of' : 'behind'} the drive's: try ${flag}`,
    );
  }

  if (pass.rows.length === 0) {
    const spans = `it runs ${pass.span}, the drive from ${track.at(0)?.time} to ${track.at(track.length - 1)?.time}`;
    warn(`${name} has no row within the drive's time, so it is not used: ${spans}. --truth-offset shifts it`);
    return null;
  }
  if (pass.nearby.length === 0 && medianErrorM(pass.rows, track) > ELSEWHERE_M) {
    const [{ latDeg, lonDeg }] = pass.rows;
    return warnOf(
      `it is at ${latDeg}, ${lonDeg}, nowhere near the drive, so it is not used. It must be in WGS 84 degrees`,
    );
  }
  return pass.rows;
}

async function readPass(
  file: ReferenceFile,
  track: Track,
  route: Route,
  { offsetMs, isSwapped }: Correction,
): Promise<FilePass> {
  // The drive's time is kept as a set of seconds and not as one interval, since it may jump.
  const secondOf = (timeMs: number): number => Math.floor(timeMs / SECOND_MS);
  const seconds = new Set<number>();
  for (const { time } of track) seconds.add(secondOf(Date.parse(time)));
  const rows: TruthRow[] = [];
  const nearby = new Decimator<TruthRow>(SAMPLE_ROWS);
  // Phase names are interned. V8 keeps a whole chunk of the file in memory for as long as a substring of it lives.
  const phases = new Map<string, string>();
  const counts = { all: 0, near: 0, nearIfSwapped: 0, repeats: 0 };
  let [fromMs, toMs] = [Infinity, -Infinity];
  let previous: TruthRow | undefined;

  const onRow = (stated: TruthRow): void => {
    const timeMs = stated.timeMs + offsetMs;
    const [latDeg, lonDeg] = isSwapped ? [stated.lonDeg, stated.latDeg] : [stated.latDeg, stated.lonDeg];
    counts.all++;
    if (timeMs === previous?.timeMs && (latDeg !== previous.latDeg || lonDeg !== previous.lonDeg)) counts.repeats++;
    fromMs = Math.min(fromMs, timeMs);
    toMs = Math.max(toMs, timeMs);
    previous = { timeMs, latDeg, lonDeg, phase: '' };
    if (route.passesNear(latDeg, lonDeg)) {
      counts.near++;
      nearby.offer(previous);
    } else if (route.passesNear(lonDeg, latDeg)) counts.nearIfSwapped++;
    if (!seconds.has(secondOf(timeMs)) || Math.abs(timeMs - (rows.at(-1)?.timeMs ?? -Infinity)) < MIN_SPACING_MS)
      return;
    if (!phases.has(stated.phase)) phases.set(stated.phase, stated.phase);
    rows.push({ timeMs, latDeg, lonDeg, phase: phases.get(stated.phase) ?? stated.phase });
  };
  const skipped = await file.read(onRow, timeMsAt(track, track.length >> 1) - offsetMs);
  return {
    rows,
    nearby: nearby.items,
    looksSwapped: counts.nearIfSwapped > counts.near,
    repeatsTimes: counts.repeats > counts.all / 3,
    span: `from ${new Date(fromMs).toJSON()} to ${new Date(toMs).toJSON()}`,
    skipped,
  };
}

/** A further offset with which the reference fits the track far better, if there is one. */
function betterOffsetMs({ rows, nearby }: FilePass, track: Track, route: Route): number | null {
  const offsetMs = route.offsetMs(nearby);
  if (offsetMs === null || Math.abs(offsetMs) < MIN_OFFSET_MS) return null;
  const shifted = nearby.map((row) => ({ ...row, timeMs: row.timeMs + offsetMs }));
  return medianErrorM(shifted, track) < MAX_ERROR_SHARE * medianErrorM(rows, track) ? offsetMs : null;
}

function timeMsAt(track: Track, index: number): number {
  return Date.parse(track.at(index)?.time ?? '');
}

function medianErrorM(rows: readonly TruthRow[], track: Track): number {
  return score(compare(rows, track)).median;
}

/** The exact offset and its cause, if `foundMs` is a time zone, the leap seconds, or both. */
function knownOffset(foundMs: number, atMs: number): { offsetMs: number; cause: string } | null {
  for (const leapMs of [0, -gpsAheadMs(atMs), gpsAheadMs(atMs)]) {
    const zoneMs = ZONE_STEP_MS * Math.round((foundMs - leapMs) / ZONE_STEP_MS);
    const offsetMs = zoneMs + leapMs;
    if (offsetMs === 0 || Math.abs(zoneMs) > MAX_ZONE_MS || Math.abs(foundMs - offsetMs) > KNOWN_OFFSET_TOLERANCE_MS)
      continue;
    const causes = [
      zoneMs !== 0 && `${Math.abs(zoneMs) / 3_600_000} h ${zoneMs < 0 ? 'ahead of' : 'behind'} UTC, as a local time is`,
      leapMs < 0 && `${-leapMs / 1000} s ahead of UTC, as GPS time is`,
      leapMs > 0 && `${leapMs / 1000} s behind, as when UTC is labelled GPS time`,
    ];
    return { offsetMs, cause: `its times are ${causes.filter(Boolean).join(', and ')}` };
  }
  return null;
}
