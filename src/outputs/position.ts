// What the outputs share about a track record's position.
import type { Mode, TrackRecord } from '../runtime/report.ts';

export interface PlacedRecord extends TrackRecord {
  readonly lat: number;
  readonly lon: number;
}

/** False before the first fix and while the position is lost. */
export function isPlaced(track: TrackRecord | null): track is PlacedRecord {
  return track !== null && Number.isFinite(track.lat) && Number.isFinite(track.lon);
}

/** Whether the position rests on a current GNSS fix. */
export function hasFix(mode: Mode): boolean {
  return mode === 'gnss' || mode === 'cooperative';
}
