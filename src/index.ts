// The library: the pipeline, the CAM codec and the driver interface. Whatever is exported here is a promise to users.
import type { Driver } from '../drivers/driver.ts';
import { UsageError } from '../drivers/errors.ts';
import { openDrive as openReplay } from './replay/open-drive.ts';
import { type UnitSettingsInput, unitSchema } from './runtime/settings.ts';
import { Unit, type UnitOptions } from './runtime/unit.ts';

export type { CapturedFrame, DeviceChange, Driver, GnssBytes, Tick } from '../drivers/driver.ts';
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

/** `settings` are the configuration file's keys for the unit itself. Throws UsageError for a wrong one. */
export function createUnit(settings: UnitSettingsInput = {}, options: UnitOptions = {}): Unit {
  const result = unitSchema.safeParse(settings);
  if (result.success) return new Unit(result.data, options);
  const [{ path, message }] = result.error.issues;
  throw new UsageError(`${['settings', ...path].join('.')}: ${message}`);
}

/** Plays a recorded drive. Throws InputError for a missing, empty or foreign file; what it mends goes to `warn`. */
export function openDrive(
  source: { readonly folder: string } | { readonly nmea: string; readonly pcap?: string },
  warn?: (message: string) => void,
): Promise<Driver> {
  return openReplay(source, { warn });
}
