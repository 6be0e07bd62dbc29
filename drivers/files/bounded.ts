// Reads a small file whole, unpacking gzip.
import { closeSync, openSync, readSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { isGzip } from './chunks.ts';

/** Reads to the limit rather than ask for the size, which a pipe or a device does not have. `kind` is for the error. */
export function readBounded(path: string, maxMebibytes: number, kind: string): Uint8Array {
  const maxBytes = maxMebibytes << 20;
  const buffer = Buffer.allocUnsafe(maxBytes + 1);
  const file = openSync(path, 'r');
  try {
    let length = 0;
    for (let count = -1; count !== 0; length += count)
      count = readSync(file, buffer, length, buffer.length - length, null);
    if (length > maxBytes) throw new Error(`larger than the limit of ${maxMebibytes} MiB for ${kind}`);
    const bytes = buffer.subarray(0, length);
    return isGzip(bytes) ? gunzipSync(bytes, { maxOutputLength: maxBytes }) : bytes;
  } finally {
    closeSync(file);
  }
}
