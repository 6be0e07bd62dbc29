// A profile: the models that the four stages run on.
import type { Beacon, PlaneFix } from './inputs.ts';
import type { Kalman } from './kalman.ts';
import type { Kinematics, Motion, Sighting } from './kinematics.ts';
import type { Link, Refusal } from './link.ts';
import type { Measurement } from './measurement.ts';
import type { LinkBudget } from './select.ts';
import type { Shift } from './shift.ts';

export interface Estimate extends Kinematics {
  readonly motion: Motion;
  /** How long the position's error lasts. */
  readonly errorTimeS: number;
  readonly accelerationMps2: number | null;
  /** Positive to the left. */
  readonly turnRateRadPerS: number | null;
}

/** A profile starts at a fix, and lives until the position is lost. */
export interface Profile {
  readonly kalman: Kalman;
  readonly timeMs: number;
  readonly budget: LinkBudget;
  /** The validation gate γ. Infinity switches it off. */
  readonly gate: number;
  /** How often it has given up its position for the receiver's. */
  readonly resets: number;
  /** Carries the filter forwards, with what the beacons heard on the way tell of the road. */
  advance(timeMs: number, beacons: readonly Beacon[], log: Measurement[]): void;
  /** Resynchronises the sender to the moment that its power was measured, and censors it or makes the link. */
  link(beacon: Beacon, rssiDbm: number): Link | Refusal;
  /** Told of each link as it is fused. */
  noteFused?(link: Link): void;
  /** The fix is at the filter's time, or before it if it came later than any before. */
  fuseFix(fix: PlaneFix, log: Measurement[]): void;
  /** At or after the filter's time. */
  estimate(timeMs: number): Estimate;
  locate(beacon: Beacon, timeMs: number): Sighting;
  expectedPowerDbm(beacon: Beacon, distanceM: number): number;
  shift(shift: Shift): void;
}
