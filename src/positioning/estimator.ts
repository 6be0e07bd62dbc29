// The pipeline: resynchronise, gate, select, fuse. It puts its input in order of time and runs one profile over it.
import { type Beacon, type PlaneFix, shiftBeacon, shiftFix } from './inputs.ts';
import { positionVariance } from './kinematics.ts';
import { type Link, normalisedInnovation, passedOver, type Refusal, rejected } from './link.ts';
import { type Measurement, ownMeasurement } from './measurement.ts';
import { PaperProfile } from './paper.ts';
import type { Estimate, Profile } from './profile.ts';
import { Random } from './random.ts';
import { RoadProfile } from './road/profile.ts';
import { selectLinks } from './select.ts';
import { MAX_LINKS, type PositioningSettings } from './settings.ts';
import type { Shift } from './shift.ts';

/** The longest that the filter waits for a late fix. The radio's measurements wait with it. */
const MAX_WAIT_MS = 1000;
/** The wait shrinks by this much with each fix, so that one stall of the port is soon forgotten. */
const WAIT_DECAY_MS = 5;
/** A fix this far behind the filter says too little about the present. */
const MAX_FIX_AGE_MS = 2000;
/** Longer spans are cut up, because the motion models are linearised. */
const MAX_ADVANCE_MS = 200;
/** After a longer pause between steps, as when the host was suspended, nothing is worth carrying over. */
const MAX_PAUSE_MS = 60_000;
const CHI2_95 = 5.991;

const NO_RSSI = passedOver('no-rssi');
const SUPERSEDED = passedOver('superseded');
const NOT_SELECTED = passedOver('not-selected');
const OUTSIDE_GATE = rejected('outside-gate');

export interface EstimatorStep {
  /** Null before the first fix, and while the position is lost. */
  readonly estimate: Estimate | null;
  readonly measurements: Measurement[];
}

export class Estimator {
  readonly #settings: PositioningSettings;
  readonly #random: Random;
  #profile: Profile | null = null;
  #fixes: PlaneFix[] = [];
  #beacons: Beacon[] = [];
  #lastFixMs = -Infinity;
  #lastStepMs = -Infinity;
  #waitMs = 0;
  #earlierResets = 0;

  constructor(settings: PositioningSettings, seed = 1) {
    this.#settings = settings;
    this.#random = new Random(seed);
  }

  /** Null before the first fix, and while the position is lost. */
  get profile(): Profile | null {
    return this.#profile;
  }

  get resets(): number {
    return this.#earlierResets + (this.#profile?.resets ?? 0);
  }

  addFix(fix: PlaneFix): void {
    insertInOrder(this.#fixes, fix, (item) => item.timeMs);
  }

  addBeacon(beacon: Beacon): void {
    if (this.#settings.select !== 'none') insertInOrder(this.#beacons, beacon, (item) => item.receivedMs);
  }

  step(nowMs: number): EstimatorStep {
    const measurements: Measurement[] = [];
    if (this.#profile && nowMs - this.#profile.timeMs > MAX_PAUSE_MS) this.#lose(this.#profile);
    while (this.#fixes.length > 0 && this.#fixes[0].timeMs <= nowMs) {
      this.#takeFix(this.#fixes.shift() as PlaneFix, nowMs, measurements);
    }
    this.#lastStepMs = nowMs;
    const profile = this.#profile;
    if (!profile) {
      this.#beacons = [];
      return { estimate: null, measurements };
    }
    // The filter stays behind by the receiver's latency, so that the next fix is fused at its own time.
    if (nowMs - this.#waitMs > profile.timeMs) this.#runTo(profile, nowMs - this.#waitMs, null, measurements);
    const estimate = profile.estimate(Math.max(nowMs, profile.timeMs));
    const semiMajorM = Math.sqrt(CHI2_95 * positionVariance(estimate));
    const finite = Number.isFinite(estimate.state[0] + estimate.state[1] + estimate.state[2] + estimate.state[3]);
    if (finite && semiMajorM <= this.#settings.lostBeyondM) return { estimate, measurements };
    this.#lose(profile);
    return { estimate: null, measurements };
  }

  /** Forgets the position and the time, and starts again at the next fix. */
  restart(): void {
    if (this.#profile) this.#lose(this.#profile);
    this.#fixes = [];
    this.#beacons = [];
    this.#lastFixMs = this.#lastStepMs = -Infinity;
  }

  shift(shift: Shift): void {
    this.#profile?.shift(shift);
    this.#fixes = this.#fixes.map((fix) => shiftFix(fix, shift));
    this.#beacons = this.#beacons.map((beacon) => shiftBeacon(beacon, shift));
  }

  #lose(profile: Profile): void {
    this.#earlierResets += profile.resets + 1;
    this.#profile = null;
  }

  #takeFix(fix: PlaneFix, nowMs: number, log: Measurement[]): void {
    const profile = this.#profile;
    if (fix.timeMs <= this.#lastFixMs || fix.timeMs < (profile?.timeMs ?? nowMs - MAX_WAIT_MS) - MAX_FIX_AGE_MS) {
      const unused = { stationId: null, innovation: null, variance: null, testRatio: null };
      log.push({ timeMs: fix.timeMs, kind: 'gnss-position', ...unused, ...rejected('fix-too-late') });
      return;
    }
    this.#lastFixMs = fix.timeMs;
    this.#waitMs = Math.min(MAX_WAIT_MS, Math.max(0, this.#waitMs - WAIT_DECAY_MS, this.#lastStepMs - fix.timeMs));
    if (profile) this.#runTo(profile, Math.max(fix.timeMs, profile.timeMs), fix, log);
    else this.#start(fix, log);
  }

  #start(fix: PlaneFix, log: Measurement[]): void {
    this.#profile = new (this.#settings.profile === 'road' ? RoadProfile : PaperProfile)(this.#settings, fix);
    log.push(ownMeasurement(fix.timeMs, 'gnss-position', 0, fix.covM2[0] + fix.covM2[2], null));
  }

  #runTo(profile: Profile, timeMs: number, fix: PlaneFix | null, log: Measurement[]): void {
    while (timeMs - profile.timeMs > MAX_ADVANCE_MS) this.#cycle(profile, profile.timeMs + MAX_ADVANCE_MS, null, log);
    this.#cycle(profile, timeMs, fix, log);
  }

  #cycle(profile: Profile, timeMs: number, fix: PlaneFix | null, log: Measurement[]): void {
    let due = 0;
    while (due < this.#beacons.length && this.#beacons[due].receivedMs <= timeMs) due++;
    const beacons = this.#beacons.splice(0, due);
    profile.advance(timeMs, beacons, log);

    const { kalman, gate } = profile;
    const valid = this.#gate(profile, beacons, log);
    const chosen = selectLinks(this.#settings.select, valid, profile.budget, kalman.positionCov(), this.#random);

    // Scalar updates about one linearisation point equal the EKF's single vector update.
    for (const link of chosen) {
      kalman.update(link.row, link.measuredDb - kalman.value(link.row), link.noiseDb2, link.caution);
      profile.noteFused?.(link);
    }
    if (fix) profile.fuseFix(fix, log);
    for (const link of valid)
      log.push(linkRecord(link.beacon, link, gate, chosen.includes(link) ? null : NOT_SELECTED));
  }

  /** Stage 2 (Algorithm 1), on the newest beacon of each sender. */
  #gate(profile: Profile, beacons: Beacon[], log: Measurement[]): Link[] {
    const valid: Link[] = [];
    if (beacons.length === 0) return valid;
    const newest = new Map<number, Beacon>();
    for (const beacon of beacons) if (beacon.rssiDbm !== null) newest.set(beacon.senderKey, beacon);
    // In a crowd the strongest go first, so that they can take the slots of the weak before those are in use.
    if (beacons.length > MAX_LINKS) beacons.sort((a, b) => (b.rssiDbm ?? -Infinity) - (a.rssiDbm ?? -Infinity) || 0);
    for (const beacon of beacons) {
      let link: Link | Refusal = beacon.rssiDbm === null ? NO_RSSI : SUPERSEDED;
      if (beacon.rssiDbm !== null && newest.get(beacon.senderKey) === beacon)
        link = profile.link(beacon, beacon.rssiDbm);
      if ('reason' in link) log.push(linkRecord(beacon, null, profile.gate, link));
      else if (normalisedInnovation(link) < profile.gate) valid.push(link);
      else log.push(linkRecord(beacon, link, profile.gate, OUTSIDE_GATE));
    }
    return valid;
  }
}

function linkRecord(beacon: Beacon, link: Link | null, gate: number, refusal: Refusal | null): Measurement {
  return {
    timeMs: beacon.receivedMs,
    kind: 'rssi',
    stationId: beacon.stationId,
    innovation: link ? link.innovationDb : null,
    variance: link ? link.varianceDb2 : null,
    testRatio: link ? normalisedInnovation(link) / gate : null,
    verdict: refusal ? refusal.verdict : 'fused',
    reason: refusal ? refusal.reason : null,
  };
}

/** Input nearly always comes in order, so the search starts at the end. */
function insertInOrder<Item>(items: Item[], item: Item, timeMs: (item: Item) => number): void {
  let at = items.length;
  while (at > 0 && timeMs(items[at - 1]) > timeMs(item)) at--;
  if (at === items.length) items.push(item);
  else items.splice(at, 0, item);
}
