// How the traffic that we drive in is changing its speed.
import { clamp } from '../clamp.ts';
import { EAST, EAST_VELOCITY, length, NORTH, NORTH_VELOCITY, speedOf } from '../kinematics.ts';
import { ramp } from './drift.ts';
import type { Sender } from './sender.ts';

/** A sender's change of speed is taken in over this time, which smooths the steps between its CAMs. */
const SMOOTHING_S = 0.25;
/** Harder than this, a car is doing something of its own. */
const MAX_ACCELERATION_MPS2 = 4;
const MAX_SILENCE_MS = 1500;
/** A car this far away counts half. */
const HALF_DISTANCE_M = 200;
/** A car counts fully while its velocity is this near ours, and not at all from twice that. This lets go when we stop. */
const NEAR_VELOCITY_MPS = 2;
const NEAR_VELOCITY_SHARE = 0.15;
/** One car alone is half traffic and half itself. */
export const OWN_WILL = 0.5;

export interface TrafficChange {
  readonly changeMps: number;
  /** From 0 to 1: how far there is traffic to go by. */
  readonly weight: number;
}

/** `own` is our position and velocity. */
export function trafficChange(
  senders: Iterable<Sender>,
  own: ArrayLike<number>,
  timeMs: number,
  dtS: number,
): TrafficChange {
  const ownMps = length(own[EAST_VELOCITY], own[NORTH_VELOCITY]);
  const nearMps = NEAR_VELOCITY_MPS + NEAR_VELOCITY_SHARE * ownMps;
  const limitMps = MAX_ACCELERATION_MPS2 * dtS;
  let sumMps = 0;
  let weights = 0;
  for (const sender of senders) {
    const { latest } = sender;
    if (!latest) continue;
    const changeMps = (speedOf(latest) - sender.countedMps) * Math.min(1, dtS / SMOOTHING_S);
    sender.countedMps += changeMps;
    if (timeMs - sender.heardMs > MAX_SILENCE_MS) continue;
    const { state } = latest;
    const apartMps = length(state[EAST_VELOCITY] - own[EAST_VELOCITY], state[NORTH_VELOCITY] - own[NORTH_VELOCITY]);
    const apartM = length(state[EAST] - own[EAST], state[NORTH] - own[NORTH]);
    const weight = ramp(apartMps, nearMps, 2 * nearMps, 1, 0) / (1 + (apartM / HALF_DISTANCE_M) ** 2);
    sumMps += weight * clamp(changeMps, -limitMps, limitMps);
    weights += weight;
  }
  const total = weights + OWN_WILL;
  return { changeMps: sumMps / total, weight: weights / total };
}
