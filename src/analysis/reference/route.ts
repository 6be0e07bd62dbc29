// A drive's route in a grid index. It shows whether a reference follows the same route, and with what time offset.

import { type GeoPoint, LocalPlane, RAD_PER_DEG } from '../../base/geo.ts';
import { quantile } from '../../base/numbers.ts';
import type { Track } from '../score.ts';
import type { TruthRow } from '../truth.ts';

/** About 110 m: wider than a receiver's error in a city. */
const CELL_DEG = 0.001;
/** A row this near to a place of the drive was on the same road. */
const SAME_PLACE_M = 15;
/** Slower than this, a few metres of error are seconds of time. */
const MIN_SPEED_MPS = 2;
/** The rows that vote for one offset agree to within this. */
const AGREEMENT_MS = 1000;
/** Fewer votes than this may agree by chance, where two routes cross. */
const MIN_VOTES = 5;
/** Bounds the work on a circuit, which passes the same cell in every lap. */
const MAX_POINTS_IN_CELL = 500;
/** At motorway speed, the route's points are then less than half of `SAME_PLACE_M` apart. */
const POINT_EVERY_MS = 200;

interface RoutePoint extends GeoPoint {
  readonly timeMs: number;
  readonly eastMps: number;
  readonly northMps: number;
}

const cellOf = (latDeg: number, lonDeg: number): number =>
  Math.round(latDeg / CELL_DEG) * 1e6 + Math.round(lonDeg / CELL_DEG);
const NEIGHBOURING_CELLS = [-1e6, 0, 1e6].flatMap((row) => [row - 1, row, row + 1]);

export class Route {
  /** The route's points in each cell, without those at which the car stood or crawled. */
  readonly #places = new Map<number, RoutePoint[]>();
  /** The cells of the drive, and those around them. */
  readonly #surroundings = new Set<number>();

  constructor(track: Track) {
    let latestMs = -Infinity;
    for (const { time, lat, lon, speed, heading } of track) {
      const timeMs = Date.parse(time);
      if (lat === null || lon === null || Math.abs(timeMs - latestMs) < POINT_EVERY_MS) continue;
      latestMs = timeMs;
      const cell = cellOf(lat, lon);
      for (const step of NEIGHBOURING_CELLS) this.#surroundings.add(cell + step);
      const places = this.#places.get(cell) ?? [];
      if (heading === null || speed === null || speed < MIN_SPEED_MPS || places.length >= MAX_POINTS_IN_CELL) continue;
      const [eastMps, northMps] = [Math.sin, Math.cos].map((part) => speed * part(heading * RAD_PER_DEG));
      places.push({ timeMs, latDeg: lat, lonDeg: lon, eastMps, northMps });
      this.#places.set(cell, places);
    }
  }

  passesNear(latDeg: number, lonDeg: number): boolean {
    return this.#surroundings.has(cellOf(latDeg, lonDeg));
  }

  /** The offset to add to the rows' times that most rows vote for. Null if no offset gets enough votes. */
  offsetMs(rows: readonly TruthRow[]): number | null {
    const votesMs = Float64Array.from(rows.flatMap((row) => this.#votesMs(row))).sort();
    let best = votesMs.subarray(0, 0);
    for (let first = 0, end = 0; first < votesMs.length; first++) {
      while (end < votesMs.length && votesMs[end] - votesMs[first] <= AGREEMENT_MS) end++;
      if (end - first > best.length) best = votesMs.subarray(first, end);
    }
    return best.length >= MIN_VOTES ? quantile(best, 0.5) : null;
  }

  /** A row votes for one offset for each time that the drive passed its position. */
  #votesMs(row: TruthRow): number[] {
    const plane = new LocalPlane(row);
    const cell = cellOf(row.latDeg, row.lonDeg);
    const offsetsMs: number[] = [];
    for (const place of NEIGHBOURING_CELLS.flatMap((step) => this.#places.get(cell + step) ?? [])) {
      const { eastM, northM } = plane.toPlane(place.latDeg, place.lonDeg);
      if (Math.hypot(eastM, northM) > SAME_PLACE_M) continue;
      const pastS = (eastM * place.eastMps + northM * place.northMps) / (place.eastMps ** 2 + place.northMps ** 2);
      const offsetMs = place.timeMs - 1000 * pastS - row.timeMs;
      if (offsetsMs.every((otherMs) => Math.abs(otherMs - offsetMs) > AGREEMENT_MS)) offsetsMs.push(offsetMs);
    }
    return offsetsMs;
  }
}
