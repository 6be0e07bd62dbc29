// What a report keeps of each step: its time, each run's estimate, and the receiver's fixes.
import { orNull, PackedList, type Packing } from '../../base/packed-list.ts';
import { FIX_TYPES, type FixType, fixType, heightM, StatusHold } from '../../pages/receiver.ts';
import type { Mode, TrackRecord } from '../../runtime/report.ts';
import type { Covariance2, Epoch } from '../../wire/gnss/epoch.ts';
import type { ScoredRecord, Track } from '../score.ts';

interface LoggedStep {
  readonly atS: number;
  readonly timeMs: number;
  readonly neighbours: number;
}

export interface LoggedPosition {
  readonly lat: number;
  readonly lon: number;
  readonly speed: number | null;
  readonly heading: number | null;
  readonly cov: Covariance2;
}

/** Null where the run had no position. */
export type LoggedEstimate = (LoggedPosition & { readonly mode: Mode }) | null;

export interface LoggedFix extends LoggedPosition {
  readonly timeMs: number;
  /** The index of the step that it came in, or of the next one that had a track. */
  readonly step: number;
  readonly withheld: boolean;
  readonly type: FixType;
  readonly satellites: number | null;
  readonly hdop: number | null;
  readonly heightM: number | null;
}

/** The receiver's own dead reckoning neither ends an outage nor serves as a reference. */
export const isMeasured = ({ type }: LoggedFix): boolean => type !== 'own dead reckoning';
/** The units were given this fix, and it came from satellites. */
export const isUsed = (fix: LoggedFix): boolean => isMeasured(fix) && !fix.withheld;

const MODES: readonly Mode[] = ['gnss', 'cooperative', 'radio-only', 'dead-reckoning', 'coasting', 'lost'];

const packPosition = ({ lat, lon, speed, heading, cov }: LoggedPosition): (number | null)[] => [
  lat,
  lon,
  speed,
  heading,
  ...cov,
];

function unpackPosition(row: Float64Array): LoggedPosition {
  return { lat: row[0], lon: row[1], speed: orNull(row[2]), heading: orNull(row[3]), cov: [row[4], row[5], row[6]] };
}

const STEPS: Packing<LoggedStep> = {
  width: 3,
  pack: ({ atS, timeMs, neighbours }) => [atS, timeMs, neighbours],
  unpack: (row) => ({ atS: row[0], timeMs: row[1], neighbours: row[2] }),
};

const ESTIMATES: Packing<LoggedEstimate> = {
  width: 8,
  pack: (estimate) => (estimate ? [...packPosition(estimate), MODES.indexOf(estimate.mode)] : [null]),
  unpack: (row) => (Number.isNaN(row[0]) ? null : Object.assign(unpackPosition(row), { mode: MODES[row[7]] })),
};

const FIXES: Packing<LoggedFix> = {
  width: 14,
  pack: (fix) => [
    ...packPosition(fix),
    ...[fix.timeMs, fix.step, Number(fix.withheld), FIX_TYPES.indexOf(fix.type), fix.satellites, fix.hdop, fix.heightM],
  ],
  unpack: (row) =>
    Object.assign(unpackPosition(row), {
      timeMs: row[7],
      step: row[8],
      withheld: row[9] === 1,
      type: FIX_TYPES[row[10]],
      satellites: orNull(row[11]),
      hdop: orNull(row[12]),
      heightM: orNull(row[13]),
    }),
};

export type LoggedTrack = PackedList<LoggedEstimate>;

export class DriveLog {
  /** The steps at which any run had a track. */
  readonly steps = new PackedList(STEPS);
  readonly fixes = new PackedList(FIXES);
  /** One for each run, with an entry for each step. */
  tracks: readonly LoggedTrack[];
  /** The last run's track after smoothing. It has an entry for each step once the drive has ended. */
  readonly smoothed: LoggedTrack = new PackedList(ESTIMATES);
  readonly #status = new StatusHold();
  #startMs: number | undefined;

  constructor(runs: number) {
    this.tracks = Array.from({ length: runs }, () => new PackedList(ESTIMATES));
  }

  /** The time of the latest step. */
  get durationS(): number {
    return this.steps.length > 0 ? this.steps.at(this.steps.length - 1).atS : 0;
  }

  /** Call before `addStep` of the same tick. */
  addEpoch({ timeMs, fix: stated }: Epoch, withheld: boolean): void {
    if (!stated) return;
    const fix = this.#status.complete(stated, timeMs);
    const { latDeg: lat, lonDeg: lon, speedMps: speed, headingDeg: heading, covM2: cov, satellites, hdop = null } = fix;
    const [step, type] = [this.steps.length, fixType(fix)];
    this.fixes.push({
      lat,
      lon,
      speed,
      heading,
      cov,
      timeMs,
      step,
      withheld,
      type,
      satellites,
      hdop,
      heightM: heightM(fix),
    });
  }

  /** Returns false if no run had a track, so that the step was left out. */
  addStep(atMs: number, records: readonly (TrackRecord | null)[]): boolean {
    const lastRun = records.findLast((record) => record !== null);
    if (!lastRun) return false;
    this.#startMs ??= atMs;
    const atS = Math.round(atMs - this.#startMs) / 1000;
    this.steps.push({ atS, timeMs: Date.parse(lastRun.time), neighbours: lastRun.neighbours });
    for (const [run, record] of records.entries()) this.tracks[run].push(hasPosition(record) ? record : null);
    return true;
  }

  addSmoothed(record: TrackRecord | null): void {
    this.smoothed.push(hasPosition(record) ? record : null);
  }

  /** The last run's track, to fit a reference to. Each record is made when it is read, so that none is kept. */
  records(): Track {
    const { steps } = this;
    const track = this.tracks[this.tracks.length - 1];
    const at = (step: number): ScoredRecord => {
      const { lat = null, lon = null, speed = null, heading = null } = track.at(step) ?? {};
      return { time: new Date(steps.at(step).timeMs).toISOString(), lat, lon, speed, heading, cov: null };
    };
    function* all(): Generator<ScoredRecord> {
      for (let step = 0; step < steps.length; step++) yield at(step);
    }
    return { length: steps.length, at, [Symbol.iterator]: all };
  }
}

function hasPosition(record: TrackRecord | null): record is TrackRecord & LoggedPosition {
  return record !== null && record.lat !== null && record.cov !== null;
}
