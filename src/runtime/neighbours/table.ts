// The neighbour table: each station's latest report, and what the estimator did with it. In dense traffic it skips most
// CAMs of far senders, since those are not ranged and their paths need few points.

import type { LocalPlane } from '../../base/geo.ts';
import { clamp } from '../../base/numbers.ts';
import { type NeighbourReport, shiftReport } from '../../positioning/inputs.ts';
import { EAST, EAST_VELOCITY, type Kinematics, length, NORTH, NORTH_VELOCITY } from '../../positioning/kinematics.ts';
import type { Measurement, Verdict } from '../../positioning/measurement.ts';
import { MAX_LINKS } from '../../positioning/settings.ts';
import type { Shift } from '../../positioning/shift.ts';
import { type JudgedFrame, type Proof, trustRank, UNSIGNED } from '../admission/proof.ts';
import { CoastingTest, hasMeasuredSpeed, readClaim, readPath, statesVelocity } from './claim.ts';
import { ClockConsensus, lagMs, MinLagTracker } from './clocks.ts';
import { ConsistencyCheck } from './consistency.ts';

/**
 * Over three times the stations that a full channel holds. A full table refuses new ids, so a flood displaces nobody.
 */
export const MAX_NEIGHBOURS = 1024;
/** A silent neighbour is removed after this long, which allows two lost CAMs at the slowest rate of 1 Hz. */
const EXPIRY_MS = 3100;
/** A station that was heard only once goes sooner, so that a flood of new ids leaves room. */
const FIRST_EXPIRY_MS = 1100;
/** A sender this far from the plane's origin is dropped. It is far beyond radio range, even from the plane's edge. */
const MAX_DISTANCE_M = 50_000;
const CONSENSUS_INTERVAL_MS = 1000;
/**
 * Only a sender's first CAMs are read for a path history. One comes within this many, and later ones would repeat the
 * road that we have already seen it drive.
 */
const PATH_CAMS = 8;
/**
 * A new station id is taken for a known sender's new pseudonym if it continues that sender's track within these limits.
 */
const PSEUDONYM_CHANGE = { distanceM: 2.5, velocityMps: 1.5, silenceMs: 1500, minCams: 3 };
/** Each search for a former pseudonym is a pass over the table. Real traffic needs only a few each second. */
const MAX_PSEUDONYM_SEARCHES_PER_STEP = 8;

/** Every CAM of this many nearest senders is used: those that are ranged, and those that may be ranged next. */
export const NEAR_SENDERS = 2 * MAX_LINKS;
/**
 * A far sender's CAM is used about twice a second, which is once for each segment of its path on a motorway. In a
 * crowd, whose paths repeat each other, the interval grows towards a second, so that all far senders share one rate.
 */
const THINNING = { minIntervalMs: 420, maxIntervalMs: 920, camsPerS: 200 };

export interface Neighbour {
  report: NeighbourReport;
  stationType: number;
  proof: Proof;
  statesVelocity: boolean;
  verdict: Verdict;
  reason: string | null;
  cams: number;
  /** When its latest CAM arrived, whether that was used or skipped. */
  heardMs: number;
  /** Its distance from us when its latest CAM was used. Zero if our position was unknown. */
  distanceM: number;
  /** Its CAMs are skipped until this time. */
  thinnedUntilMs: number;
  formerStationId: number | null;
  readonly minLag: MinLagTracker;
  readonly coastingTest: CoastingTest;
  readonly consistency: ConsistencyCheck;
}

export class NeighbourTable {
  readonly #neighbours = new Map<number, Neighbour>();
  readonly #consensus = new ClockConsensus();
  #own: Kinematics | null = null;
  #nearRadiusM = Infinity;
  #thinningIntervalMs = THINNING.minIntervalMs;
  #consensusMs = -Infinity;
  /** No neighbour expires before this time, so most steps need no pass over the table. */
  #nextExpiryMs = Infinity;
  #nextSenderKey = 0;
  #searches = 0;

  get size(): number {
    return this.#neighbours.size;
  }

  /** How far our clock is from the one that most senders agree on. */
  get clockErrorMs(): number {
    return this.#consensus.errorMs;
  }

  values(): Iterable<Neighbour> {
    return this.#neighbours.values();
  }

  proofOf(stationId: number): Proof | undefined {
    return this.#neighbours.get(stationId)?.proof;
  }

  /**
   * Removes a station, so that its next CAM counts as its first. Returns its sender key, or null if it was not there.
   */
  forget(stationId: number): number | null {
    const senderKey = this.#neighbours.get(stationId)?.report.senderKey ?? null;
    this.#neighbours.delete(stationId);
    return senderKey;
  }

  /**
   * Returns the CAM as a report for the estimator, or the reason to drop it, or null if it is skipped in dense traffic.
   */
  hear(frame: JudgedFrame, arrivalUtcMs: number, plane: LocalPlane): NeighbourReport | string | null {
    const { cam, proof = UNSIGNED } = frame;
    let neighbour = this.#neighbours.get(cam.stationId);
    if (!neighbour && this.size >= MAX_NEIGHBOURS) return 'neighbour-table-full';
    const receivedMs = arrivalUtcMs + this.#consensus.latenessMs;
    if (neighbour && arrivalUtcMs < neighbour.thinnedUntilMs && isSameProof(proof, neighbour.proof)) {
      neighbour.heardMs = Math.max(neighbour.heardMs, receivedMs);
      return null;
    }
    if (cam.latDeg === null || cam.lonDeg === null) return 'cam-without-position';
    const point = plane.toPlane(cam.latDeg, cam.lonDeg);
    if (!(length(point.eastM, point.northM) < MAX_DISTANCE_M)) return 'sender-too-far';

    const camLag = lagMs(cam.generationDeltaTime, arrivalUtcMs);
    const minLag = neighbour?.minLag ?? new MinLagTracker();
    minLag.observe(camLag, arrivalUtcMs);
    const ageMs = this.#consensus.ageMs(camLag, minLag);
    const turnRad = plane.convergenceRad(cam.latDeg, cam.lonDeg);
    const { claim, solo, motion, source } = readClaim(cam, point, turnRad, receivedMs - (ageMs ?? 0));
    neighbour ??= this.#matchPseudonymChange(cam.stationId, claim, proof);

    const contradiction = neighbour?.consistency.check(neighbour.report.solo, solo) ?? null;
    const coastingTest = neighbour?.coastingTest ?? new CoastingTest();
    const report: NeighbourReport = {
      stationId: cam.stationId,
      senderKey: neighbour?.report.senderKey ?? this.#nextSenderKey++,
      receivedMs,
      // The RSSI of a forwarded packet gives the range to the forwarder, not to this station.
      rssiDbm: frame.forwarded ? null : frame.rssiDbm,
      txPowerDbm: frame.txPowerDbm ?? cam.extension?.txPowerDbm ?? null,
      claim,
      solo,
      motion,
      source,
      errorTimeS: cam.extension?.errorTimeS ?? null,
      guessing: cam.extension
        ? cam.extension.coasting && !hasMeasuredSpeed(solo)
        : statesVelocity(cam) && coastingTest.isCoasting(claim),
      path: (neighbour?.cams ?? 0) < PATH_CAMS ? readPath(cam, plane) : null,
      newcomer: !neighbour,
      // A roadside unit does not move, so an error of its clock does no harm.
      fault: ageMs === null && source !== 'roadside' ? 'clock-wrong' : contradiction,
    };
    if (!neighbour) {
      neighbour = newNeighbour(report, minLag, coastingTest);
      this.#neighbours.set(cam.stationId, neighbour);
    }
    neighbour.report = report;
    neighbour.stationType = cam.stationType;
    neighbour.proof = proof;
    neighbour.statesVelocity = statesVelocity(cam);
    neighbour.cams++;
    neighbour.heardMs = receivedMs;
    this.#nextExpiryMs = Math.min(this.#nextExpiryMs, expiryMs(neighbour));
    const own = this.#own?.state;
    neighbour.distanceM = own ? length(point.eastM - own[EAST], point.northM - own[NORTH]) : 0;
    // Roadside units are never thinned, since they are ranged from afar. Nor are new senders, whose path history is
    // needed.
    const isFar = neighbour.distanceM > this.#nearRadiusM && source !== 'roadside' && neighbour.cams >= PATH_CAMS;
    neighbour.thinnedUntilMs = isFar ? arrivalUtcMs + this.#thinningIntervalMs : -Infinity;
    return report;
  }

  /** Call once a step. `own` is where we are, if that is known. */
  advance(nowMs: number, own: Kinematics | null): void {
    this.#own = own;
    this.#searches = 0;
    if (nowMs > this.#nextExpiryMs) this.#expire(nowMs);
    if (nowMs - this.#consensusMs < CONSENSUS_INTERVAL_MS) return;
    this.#consensusMs = nowMs;
    const established = [...this.#neighbours.values()].filter((neighbour) => neighbour.cams > 1);
    this.#consensus.update(established.map((neighbour) => neighbour.minLag));
    this.#nearRadiusM = nearRadiusM(established.map((neighbour) => neighbour.distanceM));
    const sharedIntervalMs = (1000 * (established.length - NEAR_SENDERS)) / THINNING.camsPerS;
    this.#thinningIntervalMs = clamp(sharedIntervalMs, THINNING.minIntervalMs, THINNING.maxIntervalMs);
  }

  noteVerdict({ stationId, verdict, reason }: Measurement): void {
    const neighbour = stationId === null ? undefined : this.#neighbours.get(stationId);
    if (!neighbour) return;
    neighbour.verdict = verdict;
    neighbour.reason = reason;
  }

  shift(shift: Shift): void {
    for (const neighbour of this.#neighbours.values()) neighbour.report = shiftReport(neighbour.report, shift);
  }

  #expire(nowMs: number): void {
    this.#nextExpiryMs = Infinity;
    for (const neighbour of this.#neighbours.values()) {
      if (nowMs > expiryMs(neighbour)) this.#neighbours.delete(neighbour.report.stationId);
      else this.#nextExpiryMs = Math.min(this.#nextExpiryMs, expiryMs(neighbour));
    }
  }

  /** Finds the sender that has just changed its pseudonym to this id, so that its gain and faults stay with it. */
  #matchPseudonymChange(stationId: number, claim: Kinematics, proof: Proof): Neighbour | undefined {
    // There is no search in a flood of ids, because a made-up one would sooner or later match an honest sender.
    if (2 * this.size > MAX_NEIGHBOURS || this.#searches++ >= MAX_PSEUDONYM_SEARCHES_PER_STEP) return undefined;
    for (const [oldId, neighbour] of this.#neighbours) {
      // If a neighbour's former id is heard again, the two ids were different senders after all, so they are not
      // matched.
      if (neighbour.cams < PSEUDONYM_CHANGE.minCams || neighbour.formerStationId === stationId) continue;
      if (trustRank(proof) < trustRank(neighbour.proof) || !continuesTrack(neighbour.report.claim, claim)) continue;
      this.#neighbours.delete(oldId);
      this.#neighbours.set(stationId, neighbour);
      neighbour.formerStationId = oldId;
      return neighbour;
    }
    return undefined;
  }
}

function expiryMs({ heardMs, cams }: Neighbour): number {
  return heardMs + (cams > 1 ? EXPIRY_MS : FIRST_EXPIRY_MS);
}

function isSameProof(a: Proof, b: Proof): boolean {
  return a.signature === b.signature && a.ticket === b.ticket;
}

function continuesTrack({ timeMs, state }: Kinematics, next: Kinematics): boolean {
  const silenceMs = next.timeMs - timeMs;
  if (silenceMs <= 0 || silenceMs > PSEUDONYM_CHANGE.silenceMs) return false;
  const eastM = state[EAST] + (state[EAST_VELOCITY] * silenceMs) / 1000 - next.state[EAST];
  const northM = state[NORTH] + (state[NORTH_VELOCITY] * silenceMs) / 1000 - next.state[NORTH];
  const eastMps = state[EAST_VELOCITY] - next.state[EAST_VELOCITY];
  const northMps = state[NORTH_VELOCITY] - next.state[NORTH_VELOCITY];
  return length(eastM, northM) < PSEUDONYM_CHANGE.distanceM && length(eastMps, northMps) < PSEUDONYM_CHANGE.velocityMps;
}

function newNeighbour(report: NeighbourReport, minLag: MinLagTracker, coastingTest: CoastingTest): Neighbour {
  return {
    report,
    stationType: 0,
    proof: UNSIGNED,
    statesVelocity: false,
    verdict: 'passed-over',
    reason: 'not-used',
    cams: 0,
    heardMs: report.receivedMs,
    distanceM: 0,
    thinnedUntilMs: -Infinity,
    formerStationId: null,
    minLag,
    coastingTest,
    consistency: new ConsistencyCheck(),
  };
}

/** The radius that holds the `NEAR_SENDERS` nearest senders, given the distances of all. */
function nearRadiusM(distancesM: readonly number[]): number {
  return distancesM.length > NEAR_SENDERS ? Float64Array.from(distancesM).sort()[NEAR_SENDERS - 1] : Infinity;
}
