// A unit's GNSS receiver, which turns a reading into NMEA.
import { type GeoPoint, type LocalPlane, RAD_PER_DEG, wrapDeg } from '../positioning/plane.ts';
import { writeEpoch } from '../wire/nmea/write.ts';
import type { Reading } from './gnss.ts';
import type { Pose } from './vehicle.ts';

export const ALTITUDE_M = 80;
/** Receivers leave the course empty when it would be mostly noise. */
const LEAST_COURSE_MPS = 0.5;
/** The range error that ties the stated HDOP to the stated accuracy. */
const RANGE_SIGMA_M = 2.5;

export function onEarth(plane: LocalPlane, pose: Pose): GeoPoint & { readonly headingDeg: number } {
  const { latDeg, lonDeg } = plane.toGeo(pose.eastM, pose.northM);
  const headingDeg = wrapDeg((pose.headingRad + plane.convergenceRad(latDeg, lonDeg)) / RAD_PER_DEG);
  return { latDeg, lonDeg, headingDeg };
}

/** One epoch's sentences. A null reading is an epoch without a fix. */
export function epochBytes(plane: LocalPlane, timeMs: number, reading: Reading | null): Uint8Array {
  if (!reading) return Buffer.from(writeEpoch(timeMs, null), 'latin1');
  const { pose, covM2 } = reading;
  const { latDeg, lonDeg, headingDeg } = onEarth(plane, pose);
  const text = writeEpoch(timeMs, {
    latDeg,
    lonDeg,
    altitudeM: ALTITUDE_M,
    speedMps: pose.speedMps,
    headingDeg: pose.speedMps < LEAST_COURSE_MPS ? null : headingDeg,
    covM2,
    hdop: Math.sqrt(covM2[0] + covM2[2]) / RANGE_SIGMA_M,
    quality: 'single',
    satellites: 11,
  });
  return Buffer.from(text, 'latin1');
}
