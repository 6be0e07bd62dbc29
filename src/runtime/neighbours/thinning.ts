// In a crowd, spares the unit most CAMs of far senders. They are not ranged, and their trails need few points.
import { MAX_LINKS } from '../../positioning/settings.ts';

/** Every CAM of this many senders is used: those that are ranged, and those that may be next. */
export const NEAR_SENDERS = 3 * MAX_LINKS;
/** A far sender is used about twice a second, which is once for each stretch of its trail on a motorway. */
export const REST_MS = 420;

/** How far the near senders reach, given the distances of all. */
export function nearReachM(distancesM: readonly number[]): number {
  return distancesM.length > NEAR_SENDERS ? Float64Array.from(distancesM).sort()[NEAR_SENDERS - 1] : Infinity;
}
