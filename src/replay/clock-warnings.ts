// Tells the user what was done about the clock of a capture or a CAN log.
import type { Warn } from '../../drivers/files/chunks.ts';

/** A broken clock could otherwise fill the screen. */
const MAX_WARNINGS = 5;

export function warnOfClock(path: string, messages: readonly string[], warn: Warn): void {
  for (const message of messages.slice(0, MAX_WARNINGS)) warn(`${path}: ${message}`);
}

/** `basis` is what the offset was found by, and `flag` the option that sets it by hand. */
export function correctionText(offsetMs: number, basis: string, flag: string): string {
  if (offsetMs === 0) return 'its clock agrees with GNSS time';
  const error = `${Math.round(Math.abs(offsetMs)) / 1000} s ${offsetMs > 0 ? 'behind' : 'ahead of'} GNSS time`;
  return `its clock is ${error}, by ${basis}; corrected (${flag} overrules this)`;
}
