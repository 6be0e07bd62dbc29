// The other cars that can guide us, with the paths that they have driven and their recent speeds.

import { type PlanePoint, wrapRad } from '../../../base/geo.ts';
import { ramp } from '../../../base/numbers.ts';
import { firstIndexWhere } from '../../../base/search.ts';
import { EAST, NORTH } from '../../filter/states.ts';
import type { NeighbourReport } from '../../inputs.ts';
import {
  courseRadOf,
  type Kinematics,
  length,
  positionOf,
  positionVariance,
  speedOf,
  speedVariance,
  type VehiclePose,
  velocityCov,
} from '../../kinematics.ts';
import type { Shift } from '../../shift.ts';
import { DRIVING, FOLLOWING, PATHS } from '../tuning.ts';
import { MAX_SEGMENT_M, PathMap, type PathSegment, type PathSource } from './paths.ts';

const FORGET_MS = 10_000;
/** More would add nothing, and a flood of new ids must not add work. */
const MAX_VEHICLES = 512;
/** A car that has been silent for longer than this, which is more than the slowest CAM rate, is not followed. */
export const MAX_SILENCE_MS = 1500;

/** The car that drives behind us. */
export interface Follower {
  readonly headingRad: number;
  readonly speedMps: number;
  /** How long ago we were where it is. */
  readonly lagS: number;
}

export class Traffic {
  readonly paths = new PathMap();
  readonly #vehicles = new Map<number, TrackedVehicle>();
  #sweptMs = -Infinity;

  get(key: number): TrackedVehicle | undefined {
    return this.#vehicles.get(key);
  }

  hear(reports: readonly NeighbourReport[], timeMs: number): void {
    for (const report of reports) {
      let vehicle = this.#vehicles.get(report.senderKey);
      if (!vehicle) {
        if (report.newcomer || this.#vehicles.size >= MAX_VEHICLES) continue;
        vehicle = new TrackedVehicle(report.senderKey);
        this.#vehicles.set(report.senderKey, vehicle);
      }
      vehicle.hear(report, this.paths);
    }
    if (timeMs - this.#sweptMs < FORGET_MS / 2) return;
    this.#sweptMs = timeMs;
    for (const [key, vehicle] of this.#vehicles) if (timeMs - vehicle.heardMs > FORGET_MS) this.#vehicles.delete(key);
    this.paths.expire(timeMs);
  }

  /** The nearest car behind us on our road. The first car of a file has no path ahead of it, and goes by this one. */
  follower(own: VehiclePose, timeMs: number): Follower | null {
    if (own.speedMps < PATHS.minSpeedMps) return null;
    let nearest: Follower | null = null;
    let maxLagS: number = FOLLOWING.maxFollowerLagS;
    for (const { latest, heardMs } of this.#vehicles.values()) {
      if (!latest || timeMs - heardMs > MAX_SILENCE_MS) continue;
      const [eastM, northM] = [own.eastM - latest.state[EAST], own.northM - latest.state[NORTH]];
      if (length(eastM, northM) > maxLagS * own.speedMps + PATHS.otherSideM) continue;
      const [headingRad, speedMps] = [courseRadOf(latest), speedOf(latest)];
      const turnRad = wrapRad(own.yawRad - headingRad);
      // The chord of a bend points half way between the directions at its ends.
      const [cos, sin] = [Math.cos(headingRad + turnRad / 2), Math.sin(headingRad + turnRad / 2)];
      const lagS = (eastM * cos + northM * sin) / own.speedMps;
      const isOnOurRoad =
        Math.abs(turnRad) < DRIVING.rampRad && Math.abs(northM * cos - eastM * sin) < PATHS.otherSideM;
      if (!(isOnOurRoad && speedMps > PATHS.minSpeedMps && lagS > 0 && lagS < maxLagS)) continue;
      nearest = { headingRad, speedMps, lagS };
      maxLagS = lagS;
    }
    return nearest;
  }

  forget(key: number): void {
    const vehicle = this.#vehicles.get(key);
    if (vehicle) vehicle.isDiscredited = true;
    this.#vehicles.delete(key);
  }

  shift(shift: Shift): void {
    this.paths.shift(shift);
    for (const vehicle of this.#vehicles.values()) vehicle.shift(shift);
  }
}

/** A segment ends once it has the first length, or once it has turned through the angle and has the second length. */
const SEGMENT_M = 15;
const SEGMENT_TURN_RAD = 0.1;
const MIN_SEGMENT_M = 2;
/** Over a longer gap, in CAMs or in a path history, the road may have done anything. */
const MAX_GAP_M = 200;
/** Finer samples of the speed would add nothing but work. */
const SPEED_INTERVAL_MS = 190;
const SPEED_KEEP_MS = 1000 * (FOLLOWING.maxHeadwayS + 1);

interface Leg extends Pick<PathSegment, 'headingRad' | 'turnRad' | 'durationMs'> {
  readonly from: PlanePoint;
  readonly to: PlanePoint;
}

/** What is remembered of one other car outside the filter. */
class TrackedVehicle implements PathSource {
  readonly key: number;
  heardMs = 0;
  /** Its latest state, if its speed is accurate enough to be followed. */
  latest: Kinematics | null = null;
  /** One of its CAMs has turned out to be forged. */
  isDiscredited = false;
  #speeds: { readonly timeMs: number; readonly speedMps: number }[] = [];
  #pathEnd: Kinematics | null = null;
  /** The segments that can still be retracted. */
  readonly #recent: PathSegment[] = [];
  #hasHistory = false;

  constructor(key: number) {
    this.key = key;
  }

  hear(report: NeighbourReport, paths: PathMap): void {
    const { solo, receivedMs } = report;
    this.heardMs = receivedMs;
    const recent = this.#recent;
    while (recent.length > 0 && receivedMs - recent[0].timeMs > 1000 * PATHS.unnoticedS) recent.shift();
    if (report.fault !== null || report.guessing || report.source === 'roadside') {
      for (const segment of recent.splice(0)) segment.isRetracted = true;
      this.latest = this.#pathEnd = null;
      this.#speeds.length = 0;
      return;
    }
    const speedMps = speedOf(solo);
    const variance = speedVariance(solo);
    this.latest = variance < PATHS.maxSpeedMps ** 2 ? solo : null;
    if (this.latest) this.#addSpeed(solo.timeMs, speedMps);
    const cov = velocityCov(solo);
    if (cov[0] + cov[2] - variance >= (PATHS.maxHeadingRad * speedMps) ** 2) return;
    // The path history of a unit that fuses the radio may contain our own estimate, so it is not used.
    if (report.path?.length && !this.#hasHistory && solo === report.claim) this.#addHistory(solo, report.path, paths);
    this.#extendPath(solo, paths);
  }

  /** Interpolated. After the newest sample the speed is held, and before the oldest it is null. */
  speedAt(timeMs: number): number | null {
    const speeds = this.#speeds;
    const after = firstIndexWhere(speeds.length, (index) => speeds[index].timeMs > timeMs);
    if (after === 0) return null;
    const from = speeds[after - 1];
    if (after === speeds.length) return from.speedMps;
    return ramp(timeMs, from.timeMs, speeds[after].timeMs, from.speedMps, speeds[after].speedMps);
  }

  shift(shift: Shift): void {
    this.latest &&= shift.kinematics(this.latest);
    this.#pathEnd &&= shift.kinematics(this.#pathEnd);
  }

  #addSpeed(timeMs: number, speedMps: number): void {
    const speeds = this.#speeds;
    if (speeds.length > 0 && timeMs - speeds[speeds.length - 1].timeMs < SPEED_INTERVAL_MS) return;
    speeds.push({ timeMs, speedMps });
    if (timeMs - speeds[0].timeMs > 2 * SPEED_KEEP_MS)
      this.#speeds = speeds.filter((sample) => timeMs - sample.timeMs < SPEED_KEEP_MS);
  }

  #extendPath(to: Kinematics, paths: PathMap): void {
    const from = this.#pathEnd ?? to;
    this.#pathEnd = from;
    const chordM = length(to.state[EAST] - from.state[EAST], to.state[NORTH] - from.state[NORTH]);
    if (chordM < MIN_SEGMENT_M) return;
    const headingRad = courseRadOf(from);
    const turnRad = wrapRad(courseRadOf(to) - headingRad);
    if (chordM < SEGMENT_M && Math.abs(turnRad) < SEGMENT_TURN_RAD) return;
    this.#pathEnd = to;
    const durationMs = to.timeMs - from.timeMs;
    this.#addLeg(paths, to, { from: positionOf(from), to: positionOf(to), headingRad, turnRad, durationMs });
  }

  #addHistory(now: Kinematics, history: readonly PlanePoint[], paths: PathMap): void {
    this.#hasHistory = true;
    let to = positionOf(now);
    for (const from of history) {
      // The direction between two near points is mostly the positions' noise.
      if (length(to.eastM - from.eastM, to.northM - from.northM) < SEGMENT_M) continue;
      const headingRad = Math.atan2(to.northM - from.northM, to.eastM - from.eastM);
      this.#addLeg(paths, now, { from, to, headingRad, turnRad: 0, durationMs: null });
      to = from;
    }
  }

  /** Cuts a leg into segments that are short enough for the grid. */
  #addLeg(paths: PathMap, now: Kinematics, { from, to, headingRad, turnRad, durationMs }: Leg): void {
    const chordM = length(to.eastM - from.eastM, to.northM - from.northM);
    if (!(chordM < MAX_GAP_M)) return;
    const pieces = Math.ceil(chordM / MAX_SEGMENT_M);
    const chordEastM = (to.eastM - from.eastM) / pieces;
    const chordNorthM = (to.northM - from.northM) / pieces;
    for (let i = 0; i < pieces; i++) {
      const segment = {
        eastM: from.eastM + i * chordEastM,
        northM: from.northM + i * chordNorthM,
        source: this,
        timeMs: now.timeMs - ((durationMs ?? 0) * (pieces - 1 - i)) / pieces,
        durationMs: durationMs === null ? null : durationMs / pieces,
        varianceM2: positionVariance(now),
        isRetracted: false,
        chordEastM,
        chordNorthM,
        headingRad: headingRad + (i * turnRad) / pieces,
        turnRad: turnRad / pieces,
      };
      paths.add(segment);
      this.#recent.push(segment);
    }
  }
}
