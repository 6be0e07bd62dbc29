// The files of a recording, and the journal that turns its ordinary files back into ticks.
// Times are milliseconds on the driver's clock. An entry's fields without a comment are those of its Tick.
import { readdir } from 'node:fs/promises';
import * as z from 'zod';
import type { Tick } from '../driver.ts';

/** Raise it for any change that an earlier reader would misread. Format 1 has no `can` and no `attachments`. */
export const FORMAT_VERSION = 2;

export const MANIFEST_FILE = 'recording.json';
export const DATA_FILES = { gnss: 'gnss.nmea', radio: 'radio.pcap', can: 'can.log', journal: 'ticks.jsonl' } as const;
export type DataName = keyof typeof DATA_FILES;
/** The journal is written last, so that it never speaks of bytes that the others lack. */
export const DATA_NAMES: readonly DataName[] = ['gnss', 'radio', 'can', 'journal'];

const attachmentsSchema = z.record(z.string(), z.unknown()).optional();

export const manifestSchema = z.object({
  format: z.int().min(1),
  /** The system clock's reading at zero on the driver's clock. Only the files' time stamps depend on it. */
  clockOrigin: z.string(),
  transmit: z.boolean(),
  /** The effective settings and seed, without credentials, and with the DBC's lines for the signals in use. */
  config: z.record(z.string(), z.unknown()),
  /** The latest of each from the ticks of earlier parts, which may have been deleted. */
  attachments: attachmentsSchema,
});

export type Manifest = z.output<typeof manifestSchema>;

export const entrySchema = z.object({
  /** Counts the ticks of the run from 0, so that a gap shows. */
  n: z.int().min(0),
  atMs: z.number(),
  /** The arrival and length of each next piece of gnss.nmea. */
  gnss: z.array(
    z.tuple([
      z.number(),
      z
        .int()
        .min(0)
        .max(1 << 20),
    ]),
  ),
  /** The arrival of each next frame of radio.pcap. */
  frames: z.array(z.number()),
  /** The arrival of each next frame of can.log. */
  can: z.array(z.number()).optional(),
  attachments: attachmentsSchema,
  ticket: z
    .string()
    .regex(/^[\da-f]{16}$/)
    .nullish(),
  devices: z
    .array(
      z.object({
        device: z.enum(['gnss', 'capture', 'transmit', 'can', 'signing']),
        state: z.enum(['up', 'absent', 'down', 'silent']),
        detail: z.string(),
      }),
    )
    .optional(),
  drops: z.record(z.string(), z.number()).optional(),
  wallClockMs: z.number().optional(),
  timing: z.object({ latenessMs: z.number(), overruns: z.number() }).optional(),
});

export type Entry = z.output<typeof entrySchema>;

export function entryOf(n: number, tick: Tick): Entry {
  const { atMs, gnss, frames, can, attachments, ticket, devices, drops, wallClockMs, timing } = tick;
  return {
    n,
    atMs,
    gnss: gnss.map((piece) => [piece.arrivalMs, piece.bytes.length]),
    frames: frames.map((frame) => frame.arrivalMs),
    can: can?.map((frame) => frame.arrivalMs),
    attachments,
    ticket,
    devices: devices?.slice(),
    drops,
    wallClockMs,
    timing,
  };
}

/** A folder holds its first run and that run's first part itself. Later ones are in numbered folders within it. */
export type Series = 'run' | 'part';

export function numberedName(series: Series, number: number): string {
  return `${series}-${String(number).padStart(4, '0')}`;
}

/** In rising order. */
export async function numbersIn(folder: string, series: Series): Promise<number[]> {
  const pattern = new RegExp(`^${series}-(\\d{4,})$`);
  const numbers = (await readdir(folder)).map((name) => Number(pattern.exec(name)?.[1]));
  return numbers.filter(Number.isInteger).sort((a, b) => a - b);
}
