// The library: the pipeline, the CAM codec and the driver interface. Whatever is exported here is a promise to users.
import type { Driver } from '../drivers/driver.ts';
import { UsageError } from '../drivers/errors.ts';
import { readTrustFolder } from '../drivers/files/trust-folder.ts';
import { openDrive as openReplay } from './replay/open-drive.ts';
import { type UnitSettings, type UnitSettingsInput, unitSchema } from './runtime/settings.ts';
import { Unit, type UnitOptions } from './runtime/unit.ts';
import { withDbcText } from './runtime/vehicle/dbc-file.ts';

export type { CanFrame, CapturedFrame, DeviceChange, Driver, GnssBytes, Tick } from '../drivers/driver.ts';
export { LINK_TYPE, STEP_MS } from '../drivers/driver.ts';
export { InputError, UsageError } from '../drivers/errors.ts';
export type { Measurement } from './positioning/measurement.ts';
export type { Health, MapEntry, Mode, Notice, Output, OwnState, StepReport, TrackRecord } from './runtime/report.ts';
export { runUnit } from './runtime/run-unit.ts';
export type { Cam, ConfidenceEllipse, PathPoint, PeerfixExtension } from './wire/cam/cam.ts';
export { decodeCam } from './wire/cam/decode.ts';
export { encodeCam } from './wire/cam/encode.ts';
export type { DecodedFrame } from './wire/frame.ts';
export { decodeFrame, encodeCamFrame } from './wire/frame.ts';
export { itsTimeMs } from './wire/its-time.ts';
export type { Epoch, Fix } from './wire/nmea/epoch.ts';
export type { SkipReason } from './wire/skip-reason.ts';
export type { Unit, UnitOptions, UnitSettingsInput as Settings };

/**
 * `settings` are the configuration file's keys for the unit itself. Throws UsageError for a wrong one, and InputError
 * if `security.trust` cannot be read. That folder is read once.
 */
export function createUnit(settings: UnitSettingsInput = {}, options: UnitOptions = {}): Unit {
  const unitSettings = checked(settings);
  const { trust } = unitSettings.security;
  return new Unit(unitSettings, trust === undefined ? options : { trust: readTrustFolder(trust), ...options });
}

/**
 * Plays a recorded drive. Throws InputError for a missing, empty or foreign file; what it mends goes to `warn`.
 * Give the unit's `settings` with a CAN log: its signals show the error of its clock, and other frames are passed over.
 */
export async function openDrive(
  source: ({ readonly folder: string } | { readonly nmea: string; readonly pcap?: string }) & { readonly can?: string },
  warn?: (message: string) => void,
  settings?: UnitSettingsInput,
): Promise<Driver> {
  const { gnss, vehicle } = settings ? checked(settings) : {};
  return openReplay(source, { warn, gnss, vehicle });
}

function checked(settings: UnitSettingsInput): UnitSettings {
  const result = unitSchema.safeParse(settings);
  if (result.success) return withDbcText(result.data);
  const [{ path, message }] = result.error.issues;
  throw new UsageError(`${['settings', ...path].join('.')}: ${message}`);
}
