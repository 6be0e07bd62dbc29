// The received powers as a source: which frames become links, and how far each link may move our position.

import type { Cooperation, LinkModel } from '../../cooperation.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { EAST, NORTH, OWN_STATES, SLOT_GAIN } from '../../filter/states.ts';
import type { NeighbourReport, PlaneFix } from '../../inputs.ts';
import {
  type AlternativeHypothesis,
  length,
  type PositionEstimate,
  positionVariance,
  predict,
  predictPosition,
  type Vector,
  varianceAlong,
} from '../../kinematics.ts';
import { DB_PER_NEPER, type Link } from '../../link.ts';
import { passedOver, type Refusal, rejected } from '../../measurement.ts';
import type { LinkBudget } from '../../select.ts';
import type { PositioningSettings } from '../../settings.ts';
import type { ControlStatus } from '../control-status.ts';
import type { VehicleModel } from '../motion/vehicle.ts';
import { DRIVING, RADIO, SEARCH, VEHICLE } from '../tuning.ts';
import { ChannelModel } from './channel.ts';
import { DepartureTest } from './departure.ts';
import { errorRow, proximity, range, whiteVarianceM2 } from './range.ts';
import { LinkSlots } from './slots.ts';

/** A slot that has not been brought up to date for this long no longer knows its sender's error. */
const MAX_SLOT_AGE_MS = 1000;
/** Ranging counts as in use for this long after a link: three CAMs at the slowest rate. */
const IN_USE_MS = 3000;

const RANGING_OFF = passedOver('ranging-off');
const NO_POSITION = passedOver('no-position');
const NEWCOMER = passedOver('newcomer');
const NO_SLOT = passedOver('nearer-senders');
const CENSORED = rejected('censored');

export class Ranging implements LinkModel {
  readonly budget: LinkBudget;
  readonly gate = RADIO.gate;
  readonly channel: ChannelModel;
  readonly departure = new DepartureTest();
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #cooperation: Cooperation;
  readonly #isOn: boolean;
  readonly #slots: LinkSlots;
  #timeMs = 0;
  #rangedMs = -Infinity;
  #isParked = false;
  /** Our latest fix, or null in an outage. */
  #fix: PlaneFix | null = null;

  constructor(kalman: Kalman, vehicle: VehicleModel, settings: PositioningSettings, cooperation: Cooperation) {
    this.#cooperation = cooperation;
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#isOn = settings.road.ranging;
    // Choosing by a small innovation prefers the links that confirm our error, so every link is chosen by the bound.
    this.budget = { links: settings.road.links, nearestFirst: 0 };
    this.channel = new ChannelModel(kalman, settings.channel);
    this.#slots = new LinkSlots(kalman, settings);
  }

  /**
   * A range is the same on both sides of its sender. So where we seem to have changed places with cars of our file, we
   * may not have. The hypothesis is the least move along the road that restores our distance from one of them.
   */
  get hypotheses(): AlternativeHypothesis[] {
    const movesM = this.#slots.swapped.map(({ aheadM, wasAheadM }) => aheadM - wasAheadM);
    const [leastM = 0] = movesM.sort((a, b) => Math.abs(a) - Math.abs(b));
    const [east, north] = this.#vehicle.forward;
    return [{ probability: VEHICLE.residualProbability, eastM: leastM * east, northM: leastM * north }];
  }

  /** Whether other vehicles have lately been ranged. */
  isInUse(timeMs: number): boolean {
    return timeMs - this.#rangedMs < IN_USE_MS;
  }

  advance({ timeMs, dtS, hasGnss }: ControlStatus): void {
    this.#slots.expire(timeMs);
    this.channel.advance(dtS);
    this.departure.advance(dtS, hasGnss);
  }

  forget(senderKey: number): void {
    this.#slots.forget(senderKey);
  }

  /** Says why a sender cannot be ranged, wherever we are. */
  refusalOf(report: NeighbourReport): Refusal | null {
    if (report.fault !== null) return rejected(report.fault);
    if (report.newcomer) return NEWCOMER;
    if (!this.#isOn) return RANGING_OFF;
    // A unit that coasts misses the same bends as we do.
    return report.guessing || positionVariance(report.solo) > RADIO.maxSenderM ** 2 ? CENSORED : null;
  }

  fuse(reports: readonly NeighbourReport[], status: ControlStatus, lastFix: PlaneFix | null): void {
    const { timeMs, hasGnss, isParked, log } = status;
    this.#timeMs = timeMs;
    this.#isParked = isParked;
    this.#fix = hasGnss ? lastFix : null;
    // In a crowd the strongest go first, so that they can take the slots of the weak before those are in use.
    const byPower = (a: NeighbourReport, b: NeighbourReport): number =>
      (b.rssiDbm ?? -Infinity) - (a.rssiDbm ?? -Infinity) || 0;
    for (const report of reports.length > this.budget.links ? reports.toSorted(byPower) : reports) {
      if (report.rssiDbm !== null && this.#vehicle.hasPosition) this.#hear(report, report.rssiDbm, status);
    }
    for (const link of this.#cooperation.run(this.#kalman, this, reports, log)) {
      if (link.kind !== 'rssi') continue;
      if (link.report.source !== 'roadside') this.#rangedMs = timeMs;
      if (link.consider === null) this.departure.observe(link);
    }
  }

  link(report: NeighbourReport, rssiDbm: number): Link | Refusal {
    const kalman = this.#kalman;
    const refusal = this.refusalOf(report) ?? (this.#vehicle.hasPosition ? null : NO_POSITION);
    if (refusal) return refusal;
    const near = this.#fix ? null : proximity(kalman, report, this.#suggestedM(report, rssiDbm));
    if (near) return near;
    const screened = this.#screen(report, rssiDbm, length(...this.#offset(report)));
    if (screened) return screened;
    const slot = this.#slots.find(report.senderKey);
    if (!slot) return NO_SLOT;
    const link = range(kalman, this.channel, this.#vehicle.forward, report, rssiDbm, slot);
    const share = this.#share(link);
    return share < 1 ? { ...link, consider: { states: OWN_STATES, share } } : link;
  }

  /** The power less the expected one, for each of these offsets from the filter's position, and the frame's weight. */
  residualsAt(report: NeighbourReport, offsetsM: readonly Vector[]): { residualsDb: number[]; weight: number } | null {
    const { rssiDbm } = report;
    const slot = this.#slots.find(report.senderKey);
    if (rssiDbm === null || !slot || this.refusalOf(report)) return null;
    const [toEastM, toNorthM] = this.#offset(report);
    // The positions' errors blur the sharp peak of power at a sender.
    const blurM = Math.sqrt(2 * positionVariance(report.solo) + DRIVING.laneM ** 2);
    const distancesM = offsetsM.map(([eastM, northM]) => length(length(toEastM - eastM, toNorthM - northM), blurM));
    if (this.#screen(report, rssiDbm, Math.min(...distancesM))) return null;
    const residualsDb = distancesM.map((distanceM) => rssiDbm - this.expectedPowerDbm(report, distanceM));
    return { residualsDb, weight: slot.independence };
  }

  /** The mean power from this sender, without shadowing. */
  expectedPowerDbm(report: NeighbourReport, distanceM: number): number {
    const slot = this.#slots.find(report.senderKey);
    const gainDb = slot ? this.#kalman.x[slot.first + SLOT_GAIN] : 0;
    return this.channel.referencePowerDbm(report) + gainDb - this.channel.lossDb(distanceM);
  }

  /** The paper's generalised correction: the sender's stated position, less the error that the filter has found in it. */
  locate(report: NeighbourReport, timeMs: number): PositionEstimate {
    const claimed = predictPosition(report.claim, report.motion, timeMs);
    const slot = this.#slots.find(report.senderKey);
    if (!slot || slot.timeMs < report.receivedMs - MAX_SLOT_AGE_MS) return claimed;
    const kalman = this.#kalman;
    const solo = predict(report.solo, report.motion, timeMs);
    const east = errorRow(slot, EAST);
    const north = errorRow(slot, NORTH);
    const covM2 = kalman.pairCov(east, north, whiteVarianceM2(report, solo));
    if (covM2[0] + covM2[2] >= claimed.covM2[0] + claimed.covM2[2]) return claimed;
    return { eastM: solo.state[EAST] - kalman.value(east), northM: solo.state[NORTH] - kalman.value(north), covM2 };
  }

  #hear(report: NeighbourReport, rssiDbm: number, { timeMs, observesSpeed }: ControlStatus): void {
    if (report.fault !== null || report.newcomer || report.guessing) return;
    this.channel.hear(rssiDbm);
    if (this.refusalOf(report)) return;
    const [eastM, northM] = this.#offset(report);
    const distanceM = length(eastM, northM);
    const slot = this.#slots.hear(report, distanceM, timeMs, this.#screen(report, rssiDbm, distanceM) === null);
    if (!slot) return;
    const { forward, velocityMps } = this.#vehicle;
    const [, , eastMps, northMps] = report.solo.state;
    const apartMps = length(eastMps - velocityMps[0], northMps - velocityMps[1]);
    const isInFile = distanceM < SEARCH.beyondM && apartMps < SEARCH.speedMps;
    slot.aheadM = isInFile ? eastM * forward[0] + northM * forward[1] : 0;
    if (observesSpeed) slot.wasAheadM = slot.aheadM;
  }

  /** The vector from us to the sender, at the moment when its frame arrived. */
  #offset({ solo, receivedMs }: NeighbourReport): Vector {
    const { x } = this.#kalman;
    const [eastM, northM, eastMps, northMps] = solo.state;
    const own = this.#vehicle.velocityMps;
    const [theirsS, oursS] = [(receivedMs - solo.timeMs) / 1000, (receivedMs - this.#timeMs) / 1000];
    return [
      eastM + eastMps * theirsS - x[EAST] - own[0] * oursS,
      northM + northMps * theirsS - x[NORTH] - own[1] * oursS,
    ];
  }

  /** The distance at which this power would be expected. */
  #suggestedM(report: NeighbourReport, rssiDbm: number): number {
    const lossDb = this.expectedPowerDbm(report, RADIO.nearM) - rssiDbm;
    return RADIO.nearM * Math.exp(lossDb / (this.channel.exponent * DB_PER_NEPER));
  }

  #screen(report: NeighbourReport, rssiDbm: number, distanceM: number): Refusal | null {
    return this.channel.screen(report, rssiDbm, this.expectedPowerDbm(report, distanceM), distanceM);
  }

  /** The share of a link's correction that our own states take, in a Schmidt update. The channel's take it all. */
  #share({ report, sensitivityPerM }: Link): number {
    // At rest an obstacle stays where it is, so its shadowing never averages out.
    if (this.#isParked) return 0;
    if (this.#fix) return report.source === 'roadside' ? 0 : this.#fix.accuracyGuessed ? RADIO.guessedFixShare : 1;
    if (report.source !== 'roadside') return 1;
    // Coasting is usually far better than its ellipse, which must allow for manoeuvres, and a real mast's power strays
    // from the curve for seconds on end. So a mast moves us only once we are much less certain than its link.
    return varianceAlong(this.#kalman.positionCov(), ...sensitivityPerM) > RADIO.roadsideVarianceRatio ? 1 : 0;
  }
}
