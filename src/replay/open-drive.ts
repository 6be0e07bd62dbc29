// Opens a drive for replay: a recording, a plain folder, or an NMEA log with or without a capture.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Driver } from '../../drivers/driver.ts';
import { InputError } from '../../drivers/errors.ts';
import { causeOf, type Warn } from '../../drivers/files/chunks.ts';
import { openRecording } from '../../drivers/recording/reader.ts';
import { gnssSchema } from '../runtime/gnss-settings.ts';
import { MergingDriver } from './merge.ts';
import { type PlanOptions, planReplay } from './plan.ts';

const LOG_NAMES = ['gnss.nmea', 'gnss.nmea.gz'];
const CAPTURE_NAMES = ['radio.pcap', 'radio.pcapng', 'radio.pcap.gz', 'radio.pcapng.gz'];

interface DriveFiles {
  readonly nmea: string;
  readonly pcap?: string | undefined;
}

export type DriveSource = { readonly folder: string } | DriveFiles;

type DriveOptions = Partial<PlanOptions>;

export interface Drive extends Driver {
  /** How much has been played, from 0 to 1, where that is known. */
  readonly progress?: number;
}

/** Throws InputError for a file that is missing, empty or foreign. Whatever was mended or left out goes to `warn`. */
export async function openDrive(source: DriveSource, options: DriveOptions = {}): Promise<Drive> {
  const { warn = () => {}, gnss = gnssSchema.parse({}) } = options;
  const recording = 'folder' in source ? await openRecording(source.folder, warn) : null;
  if (recording) return recording.driver;
  const { nmea, pcap } = 'folder' in source ? filesIn(source.folder, warn) : source;
  return new MergingDriver(await planReplay(nmea, pcap, { ...options, warn, gnss }));
}

function filesIn(folder: string, warn: Warn): DriveFiles {
  try {
    if (!statSync(folder).isDirectory()) throw new Error('not a folder; name single files with --nmea and --pcap');
  } catch (error) {
    throw new InputError(`${folder}: ${causeOf(error)}`);
  }
  const find = (names: readonly string[]): string | undefined =>
    names.map((name) => join(folder, name)).find(existsSync);
  const [nmea, pcap] = [find(LOG_NAMES), find(CAPTURE_NAMES)];
  if (nmea && !pcap) warn(`${join(folder, CAPTURE_NAMES[0])} is missing; replaying GNSS alone`);
  return { nmea: nmea ?? join(folder, LOG_NAMES[0]), pcap };
}
