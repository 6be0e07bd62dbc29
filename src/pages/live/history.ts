// What the live page remembers. Everything in it is bounded, so the page can stay open for weeks.

import type { RawFix, StepEvent } from '../../outputs/http/events.ts';
import type { GeoPoint } from '../../positioning/plane.ts';
import type { MapEntry, Mode, TrackRecord } from '../../runtime/report.ts';
import { ellipseFromCovariance } from '../../wire/cam/ellipse.ts';

/** How far back the accuracy plot and the trail reach. */
const WINDOW_S = 120;
/** Missing steps for longer than this leave a gap in the lines. */
const GAP_S = 2;
const POWER_INTERVAL_S = 0.5;

/** The latest items, oldest first, within an age and a count. */
class Recent<Item extends { readonly timeS: number }> {
  readonly items: Item[] = [];
  readonly #maxAgeS: number;
  readonly #maxCount: number;

  constructor(maxAgeS: number, maxCount: number) {
    this.#maxAgeS = maxAgeS;
    this.#maxCount = maxCount;
  }

  advance(nowS: number, fresh: readonly Item[]): void {
    const { items } = this;
    items.push(...fresh);
    const young = items.findIndex(({ timeS }) => timeS >= nowS - this.#maxAgeS);
    items.splice(0, Math.max(young < 0 ? items.length : young, items.length - this.#maxCount));
  }
}

export interface Moment {
  readonly timeS: number;
  /** Null in a gap of the stream. */
  readonly mode: Mode | null;
  readonly place: GeoPoint | null;
  /** The semi-major axes of our 95 % ellipse and of the receiver's. */
  readonly ellipseM: number | null;
  readonly fixEllipseM: number | null;
}

type Timed<Item> = Item & { readonly timeS: number };

export class History {
  readonly moments = new Recent<Moment>(WINDOW_S, 10 * WINDOW_S + 1);
  readonly fixes = new Recent<Timed<RawFix>>(WINDOW_S, 600);
  readonly powers = new Recent<Timed<MapEntry>>(30, 600);
  track: TrackRecord | null = null;
  /** Nearest first. */
  map: readonly MapEntry[] = [];
  /** The last known, also while the position is lost. */
  place: GeoPoint | null = null;
  headingDeg: number | null = null;
  lastFixS: number | null = null;
  #nextPowersS = -Infinity;

  /** False if the step cannot follow what is here: the unit has started afresh, or its time went back. */
  continuesWith({ track }: StepEvent): boolean {
    return this.track === null || (track !== null && Date.parse(track.time) >= Date.parse(this.track.time));
  }

  add({ track, fixes, map }: StepEvent): void {
    const repeated = track?.time === this.track?.time;
    this.track = track;
    this.map = [...map].sort((a, b) => a.distanceM - b.distanceM);
    if (!track || repeated) return;
    const timeS = Date.parse(track.time) / 1000;
    const place = track.lat === null || track.lon === null ? null : { latDeg: track.lat, lonDeg: track.lon };
    this.place = place ?? this.place;
    this.headingDeg = track.heading ?? this.headingDeg;
    if (fixes.length > 0) this.lastFixS = timeS;

    const lastS = this.moments.items.at(-1)?.timeS ?? timeS;
    const gap = { timeS: lastS + 0.1, mode: null, place: null, ellipseM: null, fixEllipseM: null };
    const [ellipseM, fixEllipseM] = [track.cov, fixes.at(-1)?.cov].map((cov) =>
      cov ? ellipseFromCovariance(cov).semiMajorM : null,
    );
    const moment = { timeS, mode: track.mode, place, ellipseM, fixEllipseM };
    this.moments.advance(timeS, timeS - lastS > GAP_S ? [gap, moment] : [moment]);

    const stamp = <Item>(item: Item): Timed<Item> => ({ ...item, timeS });
    this.fixes.advance(timeS, fixes.map(stamp));
    if (timeS < this.#nextPowersS) return;
    this.#nextPowersS = timeS + POWER_INTERVAL_S;
    const heard = map.filter(({ ageMs, rssiDbm }) => rssiDbm !== null && ageMs <= 1000 * POWER_INTERVAL_S);
    this.powers.advance(timeS, heard.map(stamp));
  }
}
