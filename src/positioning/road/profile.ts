// The `road` profile: one filter over our motion, our receiver's errors, the channel and the nearest senders' errors.
import { filterKinematics, gaussMarkov, predictFilter } from '../gauss-markov.ts';
import type { Beacon, PlaneFix } from '../inputs.ts';
import { Kalman } from '../kalman.ts';
import { EAST, EAST_VELOCITY, type Motion, NORTH, predict, type Sighting } from '../kinematics.ts';
import { type Link, passedOver, type Refusal, rejected } from '../link.ts';
import type { Measurement } from '../measurement.ts';
import type { Estimate, Profile } from '../profile.ts';
import type { LinkBudget } from '../select.ts';
import { MAX_LINKS, type PositioningSettings } from '../settings.ts';
import type { Shift } from '../shift.ts';
import { GAP_S, GnssPosition } from './gnss-position.ts';
import { GnssVelocity, velocityVariance } from './gnss-velocity.ts';
import { fuseProximity } from './proximity.ts';
import { Ranging } from './ranging.ts';
import { FIRST_SLOT, SLOT_STATES } from './states.ts';
import { Surroundings } from './surroundings.ts';
import { Vehicle } from './vehicle.ts';

/** 3.5 sigmas. A tighter gate would refuse just those links that could correct us. */
const GATE = 12.25;
const UNKNOWN_VELOCITY_MPS = 30;
/** Doppler averages the GNSS error, so ours lasts this many times as long as the receiver's. */
const ERROR_TIME_FACTOR = 2;
const RANGING_OFF = passedOver('ranging-off');
const NEWCOMER = passedOver('newcomer');
const SHIFTED = rejected('position-shifted');

export class RoadProfile implements Profile {
  readonly kalman = new Kalman(FIRST_SLOT, FIRST_SLOT + MAX_LINKS * SLOT_STATES);
  readonly budget: LinkBudget;
  readonly gate = GATE;
  timeMs: number;
  readonly #settings: PositioningSettings['road'];
  /** A mean velocity that is known replaces the vehicle model, and all that steers it. */
  readonly #knownMotion: Motion | null;
  readonly #vehicle: Vehicle;
  readonly #surroundings: Surroundings;
  readonly #position: GnssPosition;
  readonly #velocity: GnssVelocity;
  readonly #ranging: Ranging;
  #fixIntervalMs = 1000;

  constructor(settings: PositioningSettings, fix: PlaneFix) {
    const { kalman } = this;
    const { meanVelocityMps, velocitySigmaMps } = settings.mobility;
    this.#settings = settings.road;
    this.timeMs = fix.timeMs;
    // Choosing by a small innovation prefers the links that confirm our error, so every link is chosen by the bound.
    this.budget = { links: settings.road.links, nearestFirst: 0 };
    const velocityMps = meanVelocityMps ?? fix.velocityMps ?? [0, 0];
    const measured = fix.velocityMps ? velocityVariance(fix) : UNKNOWN_VELOCITY_MPS ** 2;
    for (const axis of [EAST, NORTH]) {
      kalman.reset(EAST_VELOCITY + axis, velocityMps[axis], meanVelocityMps ? velocitySigmaMps ** 2 : measured);
    }
    this.#knownMotion = meanVelocityMps ? gaussMarkov(settings.mobility, ...meanVelocityMps) : null;
    this.#vehicle = new Vehicle(kalman);
    this.#surroundings = new Surroundings(kalman, this.#vehicle, settings.road);
    this.#position = new GnssPosition(kalman, this.#knownMotion ? null : this.#vehicle, settings.road, fix);
    this.#velocity = new GnssVelocity(kalman, this.#vehicle);
    this.#ranging = new Ranging(kalman, settings);
  }

  get resets(): number {
    return this.#position.resets;
  }

  get #hasGnss(): boolean {
    return this.timeMs - this.#position.lastFix.timeMs <= 2 * this.#fixIntervalMs;
  }

  advance(timeMs: number, beacons: readonly Beacon[], log: Measurement[]): void {
    if (!this.#knownMotion) this.#surroundings.hear(beacons);
    const dtS = (timeMs - this.timeMs) / 1000;
    if (dtS <= 0) return;
    this.timeMs = timeMs;
    this.#position.advance(dtS);
    this.#ranging.advance(dtS, timeMs);
    if (this.#knownMotion) predictFilter(this.kalman, this.#knownMotion, dtS);
    else this.#surroundings.drive(timeMs, dtS, this.#hasGnss, log);
    if (this.#hasGnss || !this.#settings.ranging) return;
    for (const beacon of beacons) {
      if (beacon.rssiDbm === null || beacon.fault !== null || beacon.newcomer || beacon.coasting) continue;
      fuseProximity(this.kalman, beacon, this.#ranging.distanceM(beacon, beacon.rssiDbm), log);
    }
  }

  link(beacon: Beacon, rssiDbm: number): Link | Refusal {
    const hasGnss = this.#hasGnss;
    if (beacon.fault !== null) return rejected(beacon.fault);
    if (beacon.newcomer) return NEWCOMER;
    if (this.#surroundings.isShifted(beacon, rssiDbm, hasGnss, this.#ranging.channel.exponent)) return SHIFTED;
    return this.#settings.ranging
      ? this.#ranging.link(beacon, rssiDbm, this.timeMs, hasGnss ? this.#position.lastFix : null)
      : RANGING_OFF;
  }

  noteFused(link: Link): void {
    this.#surroundings.watch(link);
  }

  fuseFix(fix: PlaneFix, log: Measurement[]): void {
    const previous = this.#position.lastFix;
    const ageS = (this.timeMs - fix.timeMs) / 1000;
    if (fix.timeMs - previous.timeMs < 1000 * GAP_S) this.#fixIntervalMs = fix.timeMs - previous.timeMs;
    if (!this.#knownMotion) this.#velocity.fuse(fix, previous, ageS, log);
    this.#position.fuse(fix, ageS, log);
  }

  estimate(timeMs: number): Estimate {
    const errorTimeS = ERROR_TIME_FACTOR * this.#settings.gnssDriftTimeS;
    const motion = this.#knownMotion;
    if (!motion) return this.#vehicle.estimate(this.timeMs, timeMs, errorTimeS);
    const { state, cov } = predict(filterKinematics(this.kalman, this.timeMs), motion, timeMs);
    return { timeMs, state, cov, motion, errorTimeS, accelerationMps2: null, turnRateRadPerS: null };
  }

  locate(beacon: Beacon, timeMs: number): Sighting {
    return this.#ranging.locate(beacon, timeMs);
  }

  expectedPowerDbm(beacon: Beacon, distanceM: number): number {
    return this.#ranging.expectedPowerDbm(beacon, distanceM);
  }

  shift(shift: Shift): void {
    shift.filter(this.kalman);
    this.#position.shift(shift);
    this.#vehicle.shift(shift);
    this.#surroundings.shift(shift);
  }
}
