// Lets a pipe be read more than once, by way of a temporary copy.
import { createWriteStream, mkdtempSync, openSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError } from '../errors.ts';
import { causeOf, readChunks, streamOf, type Warn } from './chunks.ts';

/** Each call reads from the start. */
export type Rereadable = (warn: Warn) => AsyncGenerator<Buffer>;

/** A path of `-` is standard input. */
export async function rereadable(path: string): Promise<Rereadable> {
  try {
    const stats = path === '-' ? null : statSync(path);
    if (stats?.isFile() || stats?.isDirectory()) return (warn) => readChunks(path, warn);
    if (stats?.isCharacterDevice() && path !== '/dev/null') throw new Error('it is a device, not a file');
    const copy = openNameless();
    await pipeline(streamOf(path), createWriteStream('', { fd: copy, autoClose: false }));
    return (warn) => readChunks(path, warn, copy);
  } catch (error) {
    throw new InputError(`${path}: ${causeOf(error)}`);
  }
}

/** The file vanishes with the process, however that ends. */
function openNameless(): number {
  const folder = mkdtempSync(join(tmpdir(), 'peerfix-'));
  const file = openSync(join(folder, 'copy'), 'w+');
  rmSync(folder, { recursive: true });
  return file;
}
