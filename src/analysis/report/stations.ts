// Keeps count of what became of each station's measurements, and why.
import type { Station, Stations } from '../../pages/report-data.ts';
import type { Measurement } from '../../positioning/measurement.ts';
import type { MapEntry } from '../../runtime/report.ts';

/** More rows than anybody scrolls through. */
const MAX_LISTED = 200;
/** A flood has a new id in every frame. At this count, the half that would be listed last is forgotten. */
const MAX_HELD = 10_000;

type Tally = { -readonly [Key in keyof Station]: Station[Key] } & {
  reasons: Record<keyof Station['reasons'], Record<string, number>>;
};

export class StationTally {
  readonly #stations = new Map<number, Tally>();
  #forgotten = 0;

  count(measurements: readonly Measurement[], atS: number): void {
    for (const { stationId, verdict, reason } of measurements) {
      if (stationId === null) continue;
      const station = this.#stations.get(stationId) ?? this.#add(stationId, atS);
      station.lastS = atS;
      station[verdict]++;
      if (verdict === 'fused' || reason === null) continue;
      station.reasons[verdict][reason] = (station.reasons[verdict][reason] ?? 0) + 1;
    }
  }

  describe(map: readonly MapEntry[]): void {
    for (const { stationId, stationType, extended, signature, signatureReason, distanceM } of map) {
      const station = this.#stations.get(stationId);
      if (!station) continue;
      station.sender = { stationType, extended, signature, signatureReason };
      if (distanceM !== null) station.nearestM = Math.min(distanceM, station.nearestM ?? Infinity);
    }
  }

  finish(): Stations | null {
    const listed = this.#ranked().slice(0, MAX_LISTED);
    return listed.length > 0 ? { listed, unlisted: this.#stations.size + this.#forgotten - listed.length } : null;
  }

  #add(stationId: number, atS: number): Tally {
    if (this.#stations.size >= MAX_HELD) {
      for (const least of this.#ranked().slice(MAX_HELD / 2)) this.#stations.delete(least.stationId);
      this.#forgotten += MAX_HELD / 2;
    }
    const station: Tally = {
      ...{ stationId, firstS: atS, lastS: atS, sender: null, nearestM: null },
      ...{ fused: 0, 'passed-over': 0, rejected: 0, reasons: { 'passed-over': {}, rejected: {} } },
    };
    this.#stations.set(stationId, station);
    return station;
  }

  #ranked(): Tally[] {
    const sound = (station: Tally): number => station.fused + station['passed-over'];
    return [...this.#stations.values()].sort((a, b) => b.rejected - a.rejected || sound(b) - sound(a));
  }
}
