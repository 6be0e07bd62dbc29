// What earlier runs left in a folder, and its deletion. Only a recording's own files are counted or deleted.
import { existsSync } from 'node:fs';
import { rm, rmdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { DATA_FILES, DATA_NAMES, MANIFEST_FILE, numberedName, numbersIn, type Series } from './format.ts';

/** The journal goes first, since a reader takes a part without one to be gone. */
const DATA = DATA_NAMES.map((name) => DATA_FILES[name]).reverse();

/** Files that are deleted together. */
export interface Holding {
  readonly folder: string;
  readonly names: readonly string[];
  readonly bytes: number;
}

/** A run's first part leaves its manifest, which speaks for the other parts too. */
export function namesInPart(isFirst: boolean): readonly string[] {
  return isFirst ? DATA : [...DATA, MANIFEST_FILE];
}

/** All the runs in `root` but `ownRun`, part by part, oldest first. */
export async function earlierHoldings(root: string, ownRun: string): Promise<Holding[]> {
  const holdings: Holding[] = [];
  for (const run of [root, ...(await foldersIn(root, 'run'))]) {
    if (run === ownRun || !existsSync(join(run, MANIFEST_FILE))) continue;
    for (const part of [run, ...(await foldersIn(run, 'part'))]) {
      holdings.push(await holding(part, namesInPart(part === run)));
    }
    // The root keeps its manifest, or the next run would take it for unused and pass for the oldest.
    if (run !== root) holdings.push(await holding(run, [MANIFEST_FILE]));
  }
  return holdings;
}

export async function remove({ folder, names }: Holding, withFolder = names.includes(MANIFEST_FILE)): Promise<void> {
  for (const name of names) await rm(join(folder, name), { force: true });
  // A folder that holds anything else stays.
  if (withFolder) await rmdir(folder).catch(() => {});
}

async function foldersIn(folder: string, series: Series): Promise<string[]> {
  return (await numbersIn(folder, series)).map((number) => join(folder, numberedName(series, number)));
}

async function holding(folder: string, names: readonly string[]): Promise<Holding> {
  const found = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => null)));
  return { folder, names, bytes: found.reduce((sum, stats) => sum + (stats?.size ?? 0), 0) };
}
