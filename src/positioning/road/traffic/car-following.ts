// Car following. Before a bend we do what the cars ahead of us did there, one headway later, as in Newell's model. In
// flowing traffic we do what they do now. The two predictions are weighted by their inverse variances.

import { clamp, ramp, smooth } from '../../../base/numbers.ts';
import type { VehiclePose } from '../../kinematics.ts';
import type { ControlStatus } from '../control-status.ts';
import type { SpeedInput } from '../motion/transition.ts';
import { DRIVING, FOLLOWING } from '../tuning.ts';
import type { PathProjection } from './paths.ts';
import { MAX_SILENCE_MS, type Traffic } from './traffic.ts';

/** A segment that took longer contains a stop, and does not say when the car passed a given point. */
const MAX_TIMED_SEGMENT_MS = 4000;

/** The newest speed that we have of a car is usually this old. */
const NEWEST_MS = 400;

/** What our leaders suggest for the length of one cycle. */
export interface LeaderSpeed {
  readonly speedMps: number;
  readonly changeMps: number;
  /** From 0 to 1: how far there are leaders to go by. */
  readonly weight: number;
  /** The rate at which our speed approaches theirs. */
  readonly relaxationPerS: number;
}

export const NO_LEADERS: LeaderSpeed = { speedMps: 0, changeMps: 0, weight: 0, relaxationPerS: 0 };

export function speedInputOf({ speedMps, changeMps, weight, relaxationPerS }: LeaderSpeed, dtS: number): SpeedInput {
  const damping = relaxationPerS * weight * dtS;
  return { changeMps: weight * changeMps + damping * speedMps, damping };
}

interface Leader {
  headwayMs: number;
  /** How far we have driven since we last met its path. */
  apartM: number;
}

export class CarFollowing {
  readonly #traffic: Traffic;
  readonly #leaders = new Map<number, Leader>();
  /** Each prediction's mean square difference from our speed. It is large where lanes move differently. */
  #mismatches = [FOLLOWING.nearMps ** 2, 2 * FOLLOWING.nearMps ** 2];

  constructor(traffic: Traffic) {
    this.#traffic = traffic;
  }

  /** Only a car on whose path we drive leads us, so a queue beside which we are parked does not. */
  findLeaders(sameWay: readonly PathProjection[], { timeMs, dtS, hasGnss }: ControlStatus): void {
    for (const { segment, share } of sameWay) {
      const leader = this.#leaders.get(segment.source.key);
      if (leader) leader.apartM = 0;
      if (segment.durationMs === null || segment.durationMs > MAX_TIMED_SEGMENT_MS) continue;
      const headwayMs = timeMs - segment.timeMs + (1 - share) * segment.durationMs;
      if (leader && hasGnss) leader.headwayMs = smooth(leader.headwayMs, headwayMs, dtS, FOLLOWING.headwayMemoryS);
      if (!leader && headwayMs < 1000 * FOLLOWING.maxHeadwayS)
        this.#leaders.set(segment.source.key, { headwayMs, apartM: 0 });
    }
  }

  /** Call for each cycle in which the leaders are not followed. Their headways would be out of date afterwards. */
  clear(): void {
    this.#leaders.clear();
  }

  /** Call once for each cycle. */
  advance(own: VehiclePose, { timeMs, dtS, hasGnss }: ControlStatus): LeaderSpeed {
    const ownMps = Math.abs(own.speedMps);
    const limitMps = FOLLOWING.maxAccelerationMps2 * dtS;
    // Like the mismatches, each pair holds the prediction from one headway ago, and then that from the present.
    const speedSumsMps = [0, 0];
    const changeSumsMps = [0, 0];
    let weights = 0;
    for (const [key, leader] of this.#leaders) {
      const vehicle = this.#traffic.get(key);
      leader.apartM += ownMps * dtS;
      if (!vehicle || leader.apartM > FOLLOWING.maxApartM || leader.headwayMs > 1000 * FOLLOWING.maxHeadwayS)
        this.#leaders.delete(key);
      const thenMs = timeMs - leader.headwayMs;
      const thenMps = vehicle?.speedAt(thenMs) ?? null;
      if (!vehicle || thenMps === null || thenMs - vehicle.heardMs > MAX_SILENCE_MS) continue;
      const weight = similarity(thenMps, ownMps) / (1 + (leader.headwayMs / 1000 / FOLLOWING.halfHeadwayS) ** 2);
      for (const [i, atMs] of [thenMs, Math.max(thenMs, timeMs - NEWEST_MS)].entries()) {
        const toMps = vehicle.speedAt(atMs) ?? thenMps;
        speedSumsMps[i] += weight * toMps;
        changeSumsMps[i] += weight * clamp(toMps - (vehicle.speedAt(atMs - 1000 * dtS) ?? toMps), -limitMps, limitMps);
      }
      weights += weight;
    }
    if (weights === 0) return this.#followerSpeed(own, timeMs);
    const squares = speedSumsMps.map((sumMps) => (sumMps / weights - ownMps) ** 2);
    if (hasGnss) this.#mismatches = this.#mismatches.map((old, i) => smooth(old, squares[i], dtS, DRIVING.bendMemoryS));
    const nowShare = this.#mismatches[0] / (this.#mismatches[0] + this.#mismatches[1]) || 0;
    const blend = ([then, now]: number[]): number => ((1 - nowShare) * then + nowShare * now) / weights;
    // The more closely our speed has kept to the leaders', the sooner it returns to theirs (variance matching).
    const matchedPerS = FOLLOWING.speedNoiseM2PerS3 / (2 * Math.min(...this.#mismatches));
    const relaxationPerS = Math.min(FOLLOWING.maxRelaxationPerS, matchedPerS);
    const weight = Math.min(1, weights / FOLLOWING.fullWeight);
    return { speedMps: blend(speedSumsMps), changeMps: blend(changeSumsMps), weight, relaxationPerS };
  }

  /** The first car of a file has no leader. The speed of the car behind it is then the best guide that there is. */
  #followerSpeed(own: VehiclePose, timeMs: number): LeaderSpeed {
    const follower = this.#traffic.follower(own, timeMs);
    if (!follower) return NO_LEADERS;
    const weight = similarity(follower.speedMps, own.speedMps);
    return { speedMps: follower.speedMps, changeMps: 0, weight, relaxationPerS: FOLLOWING.maxRelaxationPerS };
  }
}

/** Falls from 1 to 0 as a car's speed differs more from ours. This lets go of the traffic when we stop. */
function similarity(speedMps: number, ownMps: number): number {
  const nearMps = FOLLOWING.nearMps + FOLLOWING.nearShare * ownMps;
  return ramp(Math.abs(speedMps - ownMps), nearMps, 2 * nearMps, 1, 0);
}
