// The nearest senders, whose position error, gain and shadowing the filter carries as states. That is why hearing a
// sender again and again is not counted as independent evidence.

import type { Kalman } from '../../filter/kalman.ts';
import { drift, driftPair } from '../../filter/markov.ts';
import { FIRST_SLOT, SLOT_ERROR, SLOT_GAIN, SLOT_SHADOWING, SLOT_STATES } from '../../filter/states.ts';
import type { NeighbourReport } from '../../inputs.ts';
import { positionVariance } from '../../kinematics.ts';
import type { PositioningSettings } from '../../settings.ts';
import { RADIO, RECEIVER } from '../tuning.ts';

/** More senders than this make the position no more accurate, and an update's cost grows with their square. */
const USUAL_SLOTS = 12;
/** A silent sender keeps its slot, and so its gain, for the first time, or for the second if another needs it. */
const KEEP_MS = 4000;
const IDLE_MS = 1500;
/** A new sender takes the slot of the farthest one if its distance is less than this share of that one's. */
const TAKEOVER_SHARE = 0.6;
/** A roadside unit counts as this much nearer: its position is certain, and its gain must be learnt on the approach. */
const ROADSIDE_SHARE = 0.3;

export interface LinkSlot {
  readonly senderKey: number;
  /** The first of its states. */
  readonly first: number;
  /** When its sender was last heard, and its states were brought up to date. */
  timeMs: number;
  /** The share of an independent sample of the shadowing that the latest frame was. */
  independence: number;
  /** The distance by which it competes for the slot. */
  rankM: number;
  /** The sender's position error is `sharedM` times the shared error, plus an error of its own with this variance. */
  sharedM: number;
  ownM2: number;
  /** How far ahead of us it drives in our file, or else 0: now, and when our speed was last measured. */
  aheadM: number;
  wasAheadM: number;
}

export class LinkSlots {
  readonly #kalman: Kalman;
  readonly #settings: PositioningSettings;
  readonly #slots: (LinkSlot | null)[];

  constructor(kalman: Kalman, settings: PositioningSettings) {
    this.#kalman = kalman;
    this.#settings = settings;
    this.#slots = new Array(Math.max(USUAL_SLOTS, settings.road.links)).fill(null);
  }

  /** The cars that we seem to have passed, or to have been passed by, since our speed was last measured. */
  get swapped(): LinkSlot[] {
    return this.#slots.filter((slot): slot is LinkSlot => slot !== null && slot.aheadM * slot.wasAheadM < 0);
  }

  find(senderKey: number): LinkSlot | null {
    for (const slot of this.#slots) if (slot?.senderKey === senderKey) return slot;
    return null;
  }

  /** Brings the sender's slot up to `timeMs`. With `mayOpen` it gets one, unless nearer senders hold them all. */
  hear(report: NeighbourReport, distanceM: number, timeMs: number, mayOpen: boolean): LinkSlot | null {
    const isRoadside = report.source === 'roadside';
    const rankM = isRoadside ? ROADSIDE_SHARE * distanceM : distanceM;
    const slot = this.find(report.senderKey) ?? (mayOpen ? this.#open(report.senderKey, rankM, timeMs) : null);
    if (!slot) return null;
    const kalman = this.#kalman;
    const { senderGainDb, shadowingDb, shadowingTimeS } = this.#settings.channel;
    const dtS = (timeMs - slot.timeMs) / 1000;
    const statedM2 = positionVariance(report.solo);
    const sharedM = this.#sharedM(report, statedM2);
    const ownM2 = Math.max(statedM2 - sharedM * sharedM, (1 - RECEIVER.maxSharedShare) * statedM2);
    // A roadside unit's error is that of its survey, and never changes.
    const errorTimeS = isRoadside ? Infinity : (report.errorTimeS ?? this.#settings.road.gnssDriftTimeS);
    driftPair(kalman, slot.first + SLOT_ERROR, dtS, errorTimeS, slot.ownM2, ownM2);
    if (senderGainDb > 0) drift(kalman, slot.first + SLOT_GAIN, dtS, RADIO.gainTimeS, senderGainDb ** 2);
    if (shadowingDb > 0) drift(kalman, slot.first + SLOT_SHADOWING, dtS, shadowingTimeS, shadowingDb ** 2);
    slot.timeMs = timeMs;
    slot.independence = dtS > 0 ? Math.tanh(dtS / (2 * shadowingTimeS)) : 0;
    slot.rankM = rankM;
    slot.sharedM = sharedM;
    slot.ownM2 = ownM2;
    return slot;
  }

  /** Frees the slots of senders that have gone, and shrinks the filter to the slots in use. */
  expire(timeMs: number): void {
    let used = 0;
    for (let at = 0; at < this.#slots.length; at++) {
      const slot = this.#slots[at];
      if (slot && timeMs - slot.timeMs > KEEP_MS) this.#close(at);
      else if (slot) used = at + 1;
    }
    this.#kalman.size = FIRST_SLOT + used * SLOT_STATES;
  }

  forget(senderKey: number): void {
    const at = this.#slots.findIndex((slot) => slot?.senderKey === senderKey);
    if (at >= 0) this.#close(at);
  }

  #sharedM({ source }: NeighbourReport, statedM2: number): number {
    const { gnssSharedM } = this.#settings.road;
    if (source === 'roadside') return 0;
    // A plain CAM may hold an estimate that was fused from ours. However sure it is, it still has the shared error.
    return source === 'plain' ? gnssSharedM : Math.min(gnssSharedM, Math.sqrt(RECEIVER.maxSharedShare * statedM2));
  }

  #open(senderKey: number, rankM: number, timeMs: number): LinkSlot | null {
    let at = this.#slots.indexOf(null);
    if (at < 0) at = this.#weakest(rankM, timeMs);
    if (at < 0) return null;
    const kalman = this.#kalman;
    const { channel } = this.#settings;
    const first = FIRST_SLOT + at * SLOT_STATES;
    kalman.size = Math.max(kalman.size, first + SLOT_STATES);
    this.#close(at);
    kalman.addCov(first + SLOT_GAIN, first + SLOT_GAIN, channel.senderGainDb ** 2);
    kalman.addCov(first + SLOT_SHADOWING, first + SLOT_SHADOWING, channel.shadowingDb ** 2);
    const slot = { senderKey, first, timeMs, independence: 0, rankM, sharedM: 0, ownM2: 0, aheadM: 0, wasAheadM: 0 };
    this.#slots[at] = slot;
    return slot;
  }

  #weakest(rankM: number, timeMs: number): number {
    let weakest = -1;
    let farthestM = rankM / TAKEOVER_SHARE;
    for (let at = 0; at < this.#slots.length; at++) {
      const slot = this.#slots[at];
      // A slot that was brought up to date in this cycle is about to be used for a link.
      if (!slot || slot.timeMs === timeMs) continue;
      if (timeMs - slot.timeMs > IDLE_MS) return at;
      if (slot.rankM > farthestM) {
        weakest = at;
        farthestM = slot.rankM;
      }
    }
    return weakest;
  }

  #close(at: number): void {
    for (let state = 0; state < SLOT_STATES; state++) this.#kalman.reset(FIRST_SLOT + at * SLOT_STATES + state, 0, 0);
    this.#slots[at] = null;
  }
}
