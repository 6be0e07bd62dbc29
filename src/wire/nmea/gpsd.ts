// Reads one of gpsd's TPV reports, for what the NMEA that gpsd makes from a binary protocol leaves out.
import { radialCovariance } from './accuracy.ts';
import { DAY_MS } from './calendar.ts';
import type { Sentence } from './sentence.ts';

export const TPV_START = '{"class":"TPV"';

/** gpsd's NMEA calls both of these "estimated". */
const STATUS = { deadReckoning: 5, combined: 6 } as const;
/** Where the receiver states no accuracy, gpsd multiplies the HDOP by one of these: without corrections, and with. */
const GUESSES_PER_HDOP_M = [19, 4.75];
/** NMEA's HDOP is rounded. */
const GUESS_TOLERANCE = 0.03;

/** Null for a report that says nothing of use. */
export function parseTpv(text: string): Sentence | null {
  let report: Record<string, unknown>;
  try {
    report = JSON.parse(text);
  } catch {
    return null;
  }
  const timeMs = typeof report.time === 'string' ? Date.parse(report.time) : Number.NaN;
  if (!(timeMs >= 0)) return null;
  return {
    timeOfDayMs: timeMs % DAY_MS,
    gpsdErrorM: typeof report.eph === 'number' ? report.eph : null,
    isReckoned: report.status === STATUS.combined ? false : report.status === STATUS.deadReckoning || undefined,
  };
}

/** Null if the figure is only gpsd's rule of thumb, which is meant for 95 % and far too wide even so. */
export function gpsdCovariance(errorM: number | null, hdop: number | null): ReturnType<typeof radialCovariance> {
  if (errorM === null) return null;
  const isGuess = GUESSES_PER_HDOP_M.some((perHdopM) => Math.abs(errorM / (perHdopM * (hdop ?? 0)) - 1) < GUESS_TOLERANCE);
  return isGuess ? null : radialCovariance(errorM);
}
