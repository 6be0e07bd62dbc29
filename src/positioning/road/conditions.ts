// The control status of one cycle: which sources are in use. Every part of the profile goes by this one account.
import type { Measurement } from '../measurement.ts';

export interface Conditions {
  readonly timeMs: number;
  /** Since the last cycle. */
  readonly dtS: number;
  readonly hasGnss: boolean;
  /** The fix is no worse than this receiver's usually are. */
  readonly hasCleanFix: boolean;
  readonly hasWheels: boolean;
  readonly hasGyro: boolean;
  /** Whether any source shows how we steer, and how fast we go: those, or the receiver's own dead reckoning. */
  readonly seesYaw: boolean;
  readonly seesSpeed: boolean;
  /** The wheels stand, or did when the bus fell asleep. */
  readonly isParked: boolean;
  /** The same, or without wheels the receiver says so. */
  readonly stands: boolean;
  /** How long we have moved without GNSS. */
  readonly unseenS: number;
  /** The ranges have lately shown us stopping or turning off, so the other cars are no guide. */
  readonly hasDeparted: boolean;
  readonly log: Measurement[];
}
