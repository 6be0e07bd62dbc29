// The time that most senders agree on, as an offset from the capture's clock.
import { CAM_WRAP_MS, GEO_WRAP_MS, itsTimeMs, wrapMs } from '../wire/its-time.ts';
import type { Sighting } from './capture-survey.ts';

/** Senders with good clocks still differ by their latencies. */
const AGREEMENT_MS = 250;
/** GeoNetworking's time stamp may be that of an older position than the CAM's. */
const GEO_AGREEMENT_MS = 2000;
/** A sender's freshest CAM is younger on arrival. Beyond this, the unit too takes the lag for a clock's error. */
const MAX_AGE_MS = 300;
/** Fewer senders that contradict the capture's clock may be wrong themselves. */
const MIN_WITNESSES = 3;

export interface SenderClock {
  /** Add it to the capture's time to get UTC, if those senders count leap seconds. Known only modulo `periodMs`. */
  readonly offsetMs: number;
  readonly periodMs: number;
  /** So many agree that it is neither chance nor their own fault. */
  readonly isConsensus: boolean;
}

/** Each sender has one vote. `aboutUtcMs` only has to be good enough to count the leap seconds. */
export function senderClock(sightings: readonly Sighting[], aboutUtcMs: number): SenderClock | null {
  const freshest = new Map<number, Sighting>();
  for (const sighting of sightings) {
    const best = freshest.get(sighting.stationId);
    if (!best || wrapMs(sighting.camLeadMs - best.camLeadMs) > 0) freshest.set(sighting.stationId, sighting);
  }
  const voters = [...freshest.values()];
  const cam = largestGroup(
    voters.map((voter) => voter.camLeadMs),
    CAM_WRAP_MS,
    AGREEMENT_MS,
  );
  if (!cam) return null;
  const isConsensus = cam.size >= Math.max(MIN_WITNESSES, voters.length / 3);
  const offsetMs = cam.leadMs - (itsTimeMs(aboutUtcMs) - aboutUtcMs);

  // Many stacks fill GeoNetworking's time stamp with their uptime. Where it matches the CAM's, it extends it.
  const geoLeadsMs = voters
    .map((voter) => voter.geoLeadMs)
    .filter((leadMs) => Math.abs(wrapMs(leadMs - cam.leadMs)) < GEO_AGREEMENT_MS);
  const geo = largestGroup(geoLeadsMs, GEO_WRAP_MS, GEO_AGREEMENT_MS);
  if (!geo || geo.size < Math.max(2, cam.size / 2)) return { offsetMs, periodMs: CAM_WRAP_MS, isConsensus };
  const wrapsMs = CAM_WRAP_MS * Math.round((geo.leadMs - cam.leadMs) / CAM_WRAP_MS);
  return { offsetMs: offsetMs + wrapsMs, periodMs: GEO_WRAP_MS, isConsensus };
}

/** Whether, with this offset, those senders' CAMs would be of an ordinary age on arrival. */
export function agreesWith(clock: SenderClock, offsetMs: number): boolean {
  const ageMs = wrapMs(offsetMs - clock.offsetMs);
  return ageMs > -AGREEMENT_MS && ageMs < MAX_AGE_MS;
}

/** The size and median of the largest group of values that lie together on a circle. */
function largestGroup(
  leadsMs: readonly number[],
  periodMs: number,
  widthMs: number,
): { size: number; leadMs: number } | null {
  let best: number[] = [];
  for (const centreMs of leadsMs) {
    const group = leadsMs
      .map((leadMs) => centreMs + wrapMs(leadMs - centreMs, periodMs))
      .filter((leadMs) => Math.abs(leadMs - centreMs) <= widthMs);
    if (group.length > best.length) best = group;
  }
  return best.length === 0 ? null : { size: best.length, leadMs: best.sort((a, b) => a - b)[best.length >> 1] };
}
