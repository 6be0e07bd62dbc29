// The fused position in a receiver's words.
import type { StepReport } from '../../runtime/report.ts';
import type { Fix } from '../../wire/nmea/epoch.ts';
import { writeEpoch } from '../../wire/nmea/write.ts';
import { hasFix, isPlaced } from '../position.ts';

/** gpsd throws away a position with fewer than three satellites, even an estimated one, and a height with fewer than four. */
const MIN_SATELLITES = 4;

/** `latestFix` lends its satellites, and its quality for as long as the estimate rests on a fix. */
export function sentencesOf({ track, own, epochs }: StepReport, latestFix: Fix | null): string {
  if (!track) {
    // A receiver that is still searching says so, once it knows the date.
    const epoch = epochs.findLast(({ dated }) => dated);
    return epoch ? writeEpoch(epoch.timeMs, null) : '';
  }
  const timeMs = Date.parse(track.time);
  if (!isPlaced(track)) return writeEpoch(timeMs, null);
  return writeEpoch(timeMs, {
    latDeg: track.lat,
    lonDeg: track.lon,
    altitudeM: own?.altitudeM ?? null,
    speedMps: track.speed,
    headingDeg: track.heading,
    covM2: track.cov,
    quality: hasFix(track.mode) ? (latestFix?.quality ?? 'single') : 'estimated',
    satellites: Math.max(MIN_SATELLITES, latestFix?.satellites ?? 0),
  });
}
