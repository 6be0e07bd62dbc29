// What the `road` profile remembers of one sender outside the filter: the end of its trail, its speed and its record.
import type { Beacon } from '../inputs.ts';
import {
  EAST,
  EAST_VELOCITY,
  type Kinematics,
  length,
  NORTH,
  NORTH_VELOCITY,
  speedOf,
  speedVariance,
  velocityCov,
} from '../kinematics.ts';
import type { PlanePoint } from '../plane.ts';
import type { Shift } from '../shift.ts';
import { ShiftTest } from './shift-test.ts';
import { MAX_STRETCH_M, type Trails } from './trails.ts';

/** A stretch ends once it is this long or has turned this far. */
const STRETCH_M = 15;
const STRETCH_TURN_RAD = 0.1;
const MIN_STRETCH_M = 2;
/** Over a longer gap, in CAMs or in a path history, the road may have done anything. */
const MAX_GAP_M = 200;
/** A sender that is less sure of its speed or heading is no guide. */
const MAX_SPEED_SIGMA_MPS = 0.6;
const MAX_HEADING_SIGMA_RAD = 0.035;

/** A plain sender has been guessing for about this long by the time that its CAMs show it. */
const UNNOTICED_COAST_MS = 4000;

export class Sender {
  heardMs = 0;
  /** Its latest state, if its speed is a guide. */
  latest: Kinematics | null = null;
  /** The part of its speed that the traffic's change has taken in so far. */
  countedMps = 0;
  #shiftTest: ShiftTest | null = null;
  #trailEnd: Kinematics | null = null;
  #hasPath = false;
  #coasting = false;
  #foundCoastingMs = -Infinity;

  /** Made on demand: most senders of a full channel never come near. */
  get shiftTest(): ShiftTest {
    this.#shiftTest ??= new ShiftTest();
    return this.#shiftTest;
  }

  get shifted(): boolean {
    return this.#shiftTest?.shifted ?? false;
  }

  /** Whether the trail that it drew at that time is a guide. */
  isBelievedAt(timeMs: number): boolean {
    return !this.shifted && !(timeMs <= this.#foundCoastingMs && timeMs > this.#foundCoastingMs - UNNOTICED_COAST_MS);
  }

  hear(beacon: Beacon, trails: Trails): void {
    this.heardMs = beacon.receivedMs;
    if (beacon.coasting && !this.#coasting && beacon.source === 'plain') this.#foundCoastingMs = beacon.receivedMs;
    this.#coasting = beacon.coasting;
    const { solo } = beacon;
    if (beacon.fault !== null || beacon.coasting || beacon.source === 'roadside' || this.shifted) {
      this.latest = this.#trailEnd = null;
      return;
    }
    const speedMps = speedOf(solo);
    const variance = speedVariance(solo);
    if (!this.latest) this.countedMps = speedMps;
    this.latest = variance < MAX_SPEED_SIGMA_MPS ** 2 ? solo : null;
    const cov = velocityCov(solo);
    if (cov[0] + cov[2] - variance >= (MAX_HEADING_SIGMA_RAD * speedMps) ** 2) return;
    if (beacon.path?.length && !this.#hasPath) this.#addPath(beacon, beacon.path, trails);
    this.#extendTrail(beacon, trails);
  }

  shift(shift: Shift): void {
    this.latest &&= shift.kinematics(this.latest);
    this.#trailEnd &&= shift.kinematics(this.#trailEnd);
  }

  #extendTrail(beacon: Beacon, trails: Trails): void {
    const from = this.#trailEnd ?? beacon.solo;
    const to = beacon.solo;
    const runM = length(to.state[EAST] - from.state[EAST], to.state[NORTH] - from.state[NORTH]);
    const turnRad = turnBetween(from.state, to.state);
    this.#trailEnd = from;
    if (runM < (Math.abs(turnRad) > STRETCH_TURN_RAD ? MIN_STRETCH_M : STRETCH_M)) return;
    this.#trailEnd = to;
    addStretches(trails, beacon, pointOf(from), pointOf(to), headingOf(from), turnRad, [speedOf(from), speedOf(to)]);
  }

  #addPath(beacon: Beacon, path: readonly PlanePoint[], trails: Trails): void {
    this.#hasPath = true;
    let to = pointOf(beacon.claim);
    for (const from of path) {
      // Between near points the positions' noise is all the direction there is.
      if (length(to.eastM - from.eastM, to.northM - from.northM) < STRETCH_M) continue;
      addStretches(trails, beacon, from, to, Math.atan2(to.northM - from.northM, to.eastM - from.eastM), 0, null);
      to = from;
    }
  }
}

function addStretches(
  trails: Trails,
  { senderKey, receivedMs }: Beacon,
  from: PlanePoint,
  to: PlanePoint,
  headingRad: number,
  turnRad: number,
  speedsMps: readonly [number, number] | null,
): void {
  const runM = length(to.eastM - from.eastM, to.northM - from.northM);
  if (!(runM < MAX_GAP_M)) return;
  const pieces = Math.ceil(runM / MAX_STRETCH_M);
  const runEastM = (to.eastM - from.eastM) / pieces;
  const runNorthM = (to.northM - from.northM) / pieces;
  const gainMps = speedsMps ? (speedsMps[1] - speedsMps[0]) / pieces : 0;
  for (let i = 0; i < pieces; i++) {
    trails.add({
      eastM: from.eastM + i * runEastM,
      northM: from.northM + i * runNorthM,
      senderKey,
      timeMs: receivedMs,
      runEastM,
      runNorthM,
      headingRad: headingRad + (i * turnRad) / pieces,
      turnRad: turnRad / pieces,
      speedsMps: speedsMps && [speedsMps[0] + i * gainMps, speedsMps[0] + (i + 1) * gainMps],
    });
  }
}

function pointOf({ state }: Kinematics): PlanePoint {
  return { eastM: state[EAST], northM: state[NORTH] };
}

function turnBetween(from: readonly number[], to: readonly number[]): number {
  const cross = from[EAST_VELOCITY] * to[NORTH_VELOCITY] - from[NORTH_VELOCITY] * to[EAST_VELOCITY];
  return Math.atan2(cross, from[EAST_VELOCITY] * to[EAST_VELOCITY] + from[NORTH_VELOCITY] * to[NORTH_VELOCITY]);
}

function headingOf({ state }: Kinematics): number {
  return Math.atan2(state[NORTH_VELOCITY], state[EAST_VELOCITY]);
}
