// The flags that name a reference track, which `replay` and `report` share.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Command } from 'commander';
import type { Warn } from '../../drivers/files/chunks.ts';
import type { Track } from '../analysis/score.ts';
import { type NamedTruth, TRUTH_FILE } from '../analysis/truth.ts';
import { UsageError } from '../base/errors.ts';
import { numberFrom } from './arguments.ts';

/** Three centuries: enough for times that count from any epoch. */
const MAX_OFFSET_S = 1e10;

export interface ReferenceFlags {
  readonly truth?: string;
  /** In seconds. */
  readonly truthOffset?: number;
}

/** Gives the rows to score a track against, or null, with a warning, if the file does not go with it. */
export type ReferenceFitter = (track: Track, warn?: Warn) => Promise<NamedTruth | null>;

export function ownTruthFile(folder: string | undefined): string | undefined {
  return folder !== undefined && existsSync(join(folder, TRUTH_FILE)) ? join(folder, TRUTH_FILE) : undefined;
}

export function addReferenceOptions(command: Command, fallback = ''): void {
  command
    .option('--truth <file>', `score against a reference: CSV, RTKLIB .pos, NMEA, GPX or a peerfix track${fallback}`)
    .option(
      '--truth-offset <seconds>',
      "add this to the reference's times to get UTC (default: find leap seconds and a time zone)",
      numberFrom(-MAX_OFFSET_S, MAX_OFFSET_S),
    );
}

/** A missing or foreign file is refused now, not after minutes of replay. Null without a reference. */
export async function openReferenceOption(
  { truth, truthOffset }: ReferenceFlags,
  warn: Warn,
): Promise<ReferenceFitter | null> {
  if (truth === undefined) {
    if (truthOffset !== undefined) throw new UsageError('--truth-offset needs --truth');
    return null;
  }
  const { openReference } = await import('../analysis/reference/file.ts');
  const { fitReference } = await import('../analysis/reference/fit.ts');
  const file = await openReference(truth, warn);
  return async (track, warnOf = warn) => {
    const rows = await fitReference(file, track, warnOf, truthOffset && Math.round(1000 * truthOffset));
    return rows && { name: basename(truth), rows };
  };
}
