// The `road` profile: one filter over our motion, our receiver's errors, the channel and the nearest senders' errors.
import { filterKinematics, gaussMarkov, predictFilter } from '../gauss-markov.ts';
import { type Beacon, type PlaneFix, shiftFix } from '../inputs.ts';
import { Kalman } from '../kalman.ts';
import { EAST, EAST_VELOCITY, type Motion, NORTH, predict, type Sighting } from '../kinematics.ts';
import { type Link, passedOver, type Refusal, rejected } from '../link.ts';
import type { Measurement } from '../measurement.ts';
import type { Estimate, Profile } from '../profile.ts';
import type { LinkBudget } from '../select.ts';
import { MAX_LINKS, type PositioningSettings } from '../settings.ts';
import type { Shift } from '../shift.ts';
import { drift } from './drift.ts';
import { GnssPosition } from './gnss-position.ts';
import { GnssVelocity, velocityVariance } from './gnss-velocity.ts';
import { Ranging } from './ranging.ts';
import { FIRST_SLOT, SHARED_ERROR, SLOT_STATES } from './states.ts';
import { Surroundings } from './surroundings.ts';
import { Vehicle } from './vehicle.ts';

/** 3.5 sigmas. A tighter gate would refuse just those links that could correct us. */
const GATE = 12.25;
const UNKNOWN_VELOCITY_MPS = 30;
const RANGING_OFF = passedOver('ranging-off');
const SHIFTED = rejected('position-shifted');

export class RoadProfile implements Profile {
  readonly kalman = new Kalman(FIRST_SLOT, FIRST_SLOT + MAX_LINKS * SLOT_STATES);
  readonly budget: LinkBudget;
  readonly gate = GATE;
  timeMs: number;
  readonly #settings: PositioningSettings;
  /** A mean velocity that is known replaces the vehicle model, and all that steers it. */
  readonly #motion:
    | { readonly known: Motion }
    | { readonly vehicle: Vehicle; readonly doppler: GnssVelocity; readonly surroundings: Surroundings };
  readonly #gnss: GnssPosition;
  readonly #ranging: Ranging;
  #fixIntervalMs = 1000;

  constructor(settings: PositioningSettings, fix: PlaneFix) {
    const { kalman } = this;
    const { mobility } = settings;
    this.#settings = settings;
    this.timeMs = fix.timeMs;
    // Choosing by a small innovation prefers the links that confirm our error, so every link is chosen by the bound.
    this.budget = { links: settings.road.links, nearestFirst: 0 };
    const velocityMps = mobility.meanVelocityMps ?? fix.velocityMps;
    const measured = fix.velocityMps ? velocityVariance(fix) : UNKNOWN_VELOCITY_MPS ** 2;
    const variance = mobility.meanVelocityMps ? mobility.velocitySigmaMps ** 2 : measured;
    for (const axis of [EAST, NORTH]) kalman.reset(EAST_VELOCITY + axis, velocityMps?.[axis] ?? 0, variance);
    if (mobility.meanVelocityMps) {
      this.#motion = { known: gaussMarkov(mobility, ...mobility.meanVelocityMps) };
    } else {
      const vehicle = new Vehicle(kalman);
      const surroundings = new Surroundings(kalman, vehicle, settings.road);
      this.#motion = { vehicle, doppler: new GnssVelocity(kalman, vehicle), surroundings };
    }
    this.#gnss = new GnssPosition(kalman, settings.road, fix);
    this.#ranging = new Ranging(kalman, settings);
  }

  get resets(): number {
    return this.#gnss.resets;
  }

  get #hasGnss(): boolean {
    return this.timeMs - this.#gnss.lastFix.timeMs < 1.5 * this.#fixIntervalMs + 100;
  }

  advance(timeMs: number, beacons: readonly Beacon[], log: Measurement[]): void {
    const dtS = (timeMs - this.timeMs) / 1000;
    const motion = this.#motion;
    if ('surroundings' in motion) motion.surroundings.hear(beacons);
    if (dtS <= 0) return;
    this.timeMs = timeMs;
    const { gnssSharedM, gnssDriftTimeS } = this.#settings.road;
    if (gnssSharedM > 0)
      for (const axis of [EAST, NORTH]) drift(this.kalman, SHARED_ERROR + axis, dtS, gnssDriftTimeS, 1);
    this.#ranging.advance(dtS, timeMs);
    if ('known' in motion) predictFilter(this.kalman, motion.known, dtS);
    else motion.surroundings.drive(timeMs, dtS, this.#hasGnss, log);
  }

  link(beacon: Beacon, rssiDbm: number): Link | Refusal {
    if (beacon.fault !== null) return rejected(beacon.fault);
    const motion = this.#motion;
    if (
      'surroundings' in motion &&
      motion.surroundings.isShifted(beacon, rssiDbm, this.#hasGnss, this.#ranging.exponent)
    )
      return SHIFTED;
    const link = this.#settings.road.ranging ? this.#ranging.link(beacon, rssiDbm, this.timeMs) : RANGING_OFF;
    if ('surroundings' in motion && 'row' in link) motion.surroundings.watch(link);
    return link;
  }

  fuseFix(fix: PlaneFix, log: Measurement[]): void {
    const motion = this.#motion;
    const previous = this.#gnss.lastFix;
    const ageS = (this.timeMs - fix.timeMs) / 1000;
    if (fix.timeMs - previous.timeMs <= 2100) this.#fixIntervalMs = fix.timeMs - previous.timeMs;
    if ('doppler' in motion) motion.doppler.fuse(fix, previous, ageS, log);
    this.#gnss.fuse(fix, ageS, 'vehicle' in motion ? motion.vehicle : null, log);
  }

  estimate(timeMs: number): Estimate {
    const errorTimeS = this.#settings.road.gnssDriftTimeS * 2;
    if ('known' in this.#motion) {
      const motion = this.#motion.known;
      const { state, cov } = predict(filterKinematics(this.kalman, this.timeMs), motion, timeMs);
      return { timeMs, state, cov, motion, errorTimeS, accelerationMps2: null, turnRateRadPerS: null };
    }
    const { vehicle } = this.#motion;
    const { accelerationMps2, turnRateRadPerS, east, north, speedMps } = vehicle;
    const motion = { accelerationNoiseM2PerS3: vehicle.noiseM2PerS3, meanVelocity: null };
    const { state, cov } = predict(vehicle.kinematics(this.timeMs), motion, timeMs);
    const dtS = (timeMs - this.timeMs) / 1000;
    const alongMps = Math.max(-speedMps, accelerationMps2 * dtS);
    const leftMps = turnRateRadPerS * speedMps * dtS;
    const gainMps = [alongMps * east - leftMps * north, alongMps * north + leftMps * east];
    const curved = state.map((value, i) => value + gainMps[i % 2] * (i < EAST_VELOCITY ? dtS / 2 : 1));
    return { timeMs, state: curved, cov, motion, errorTimeS, accelerationMps2, turnRateRadPerS };
  }

  locate(beacon: Beacon, timeMs: number): Sighting {
    return this.#ranging.locate(beacon, timeMs);
  }

  expectedPowerDbm(beacon: Beacon, distanceM: number): number {
    return this.#ranging.expectedPowerDbm(beacon, distanceM);
  }

  shift(shift: Shift): void {
    shift.filter(this.kalman);
    this.#gnss.lastFix = shiftFix(this.#gnss.lastFix, shift);
    if ('known' in this.#motion) return;
    this.#motion.vehicle.shift(shift);
    this.#motion.surroundings.shift(shift);
  }
}
