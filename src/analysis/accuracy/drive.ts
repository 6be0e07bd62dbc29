// Runs one variant of the unit over one drive, and compares its track and its map with the truth.
import type { Tick } from '../../../drivers/driver.ts';
import type { TrackRecord } from '../../runtime/report.ts';
import { type UnitSettingsInput, unitSchema } from '../../runtime/settings.ts';
import { Unit } from '../../runtime/unit.ts';
import type { SimulatedDrive } from '../../sim/simulate.ts';
import { type Comparison, compare, type Miss, missAt } from '../score.ts';
import type { TruthRow } from '../truth.ts';

export const VARIANTS = {
  'no radio': { select: 'none' },
  paper: { profile: 'paper' },
  road: {},
  'no ranging': { road: { ranging: false } },
  'no trails': { road: { followRoad: false } },
  'no traffic': { road: { followTraffic: false } },
  'one link': { road: { links: 1 } },
} satisfies Record<string, UnitSettingsInput>;

export type Variant = keyof typeof VARIANTS;

/** The map is scored once a second: its errors change slowly. */
const MAP_EVERY_STEPS = 10;

export interface KnownDrive {
  readonly ticks: readonly Tick[];
  readonly truth: readonly TruthRow[];
  /** Only a simulation knows where the neighbours were. */
  readonly stationAt?: SimulatedDrive['stationAt'];
}

export interface DriveResult {
  readonly track: Comparison[];
  /** Of the honest neighbours. With no radio, the map holds just what they broadcast. */
  readonly map: (Miss | null)[];
}

export function runVariant(drive: KnownDrive, variant: Variant): DriveResult {
  const unit = new Unit(unitSchema.parse(VARIANTS[variant]));
  const records: TrackRecord[] = [];
  const map: (Miss | null)[] = [];
  for (const tick of drive.ticks) {
    const { track } = unit.step(tick);
    if (!track || records.push(track) % MAP_EVERY_STEPS !== 0 || !drive.stationAt) continue;
    for (const entry of unit.map()) {
      const truth = drive.stationAt(entry.stationId, Date.parse(track.time));
      if (truth && !truth.lie) map.push(missAt(truth, entry));
    }
  }
  return { track: compare(drive.truth, records), map };
}
