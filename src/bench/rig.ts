// What stands between the bench and the unit under test: real devices or virtual ones.
import type { CanMessage, CapturedFrame } from '../../drivers/driver.ts';
import type { Fault } from './faults.ts';

/** What a rig has seen of the unit. Times are on the monotonic clock. */
export interface Observations {
  readonly frames: CapturedFrame[];
  /** When the unit's printed track named a fused link: the only outward sign that it hears the radio. */
  readonly linksMs: number[];
  /** Why the play cannot go on. */
  failure: string | null;
}

export interface Rig {
  readonly seen: Observations;
  /** Resolves when the unit is ready for the first byte. */
  start(): Promise<void>;
  writeGnss(bytes: Uint8Array): void;
  sendFrames(frames: readonly CapturedFrame[]): void;
  /** Absent from a rig that has no bus. */
  sendCan?(messages: readonly CanMessage[]): void;
  /** Takes a device away, or gives it back. Absent from a rig that cannot. */
  setFault?(fault: Fault, active: boolean): Promise<void>;
  close(): Promise<void>;
}
