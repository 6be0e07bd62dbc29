// Brings a trust folder's files to the unit inside its ticks, at the start and whenever they change.
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Driver, Tick, TrustFile } from '../driver.ts';
import { InputError } from '../errors.ts';
import { causeOf } from './chunks.ts';

/** The EU's list of roots has 11 KiB. A step checks all of a folder when it changes, so this bounds that step too. */
export const MAX_TRUST = { files: 256, bytes: 256 << 10 };
/** Polling works where inotify does not: on a folder that is replaced, behind a link, or on a network. */
const POLL_MS = 1000;

/** Its `.oer` files, in order of name. Throws InputError. */
export async function readTrustFolder(folder: string): Promise<TrustFile[]> {
  const files: TrustFile[] = [];
  let bytes = 0;
  let path = folder;
  try {
    for (const name of (await readdir(folder)).filter((name) => /^[^.].*\.oer$/i.test(name)).sort()) {
      path = join(folder, name);
      const status = await stat(path);
      if (!status.isFile()) continue;
      bytes += status.size;
      if (files.length === MAX_TRUST.files || bytes > MAX_TRUST.bytes) {
        throw new Error(`past the limit of ${MAX_TRUST.files} files and ${MAX_TRUST.bytes >> 10} KiB`);
      }
      files.push({ name, bytes: await readFile(path) });
    }
  } catch (error) {
    throw new InputError(`cannot read the trust folder: ${path}: ${causeOf(error)}`);
  }
  return files;
}

/** The same ticks, with these files in the first and in place of any that they bring. */
export async function* withTrust(ticks: AsyncIterable<Tick>, files: readonly TrustFile[]): AsyncGenerator<Tick> {
  let trust: readonly TrustFile[] | undefined = files;
  for await (const tick of ticks) {
    yield trust || tick.trust ? { ...tick, trust } : tick;
    trust = undefined;
  }
}

export class TrustWatcher {
  readonly #folder: string;
  readonly #warn: (message: string) => void;
  #files: readonly TrustFile[];
  /** A change counts once two readings agree, so that a list which is being copied is not missed for a moment. */
  #lastReading: readonly TrustFile[];
  #failure: string | null = null;

  private constructor(folder: string, files: readonly TrustFile[], warn: (message: string) => void) {
    this.#folder = folder;
    this.#files = this.#lastReading = files;
    this.#warn = warn;
  }

  /** Throws InputError. A folder that fails later only gets a warning, and what it held stays in force. */
  static async open(folder: string, warn: (message: string) => void): Promise<TrustWatcher> {
    return new TrustWatcher(folder, await readTrustFolder(folder), warn);
  }

  around(driver: Driver): Driver {
    return { ticks: () => this.#watch(driver), transmit: driver.transmit?.bind(driver), stop: () => driver.stop() };
  }

  async *#watch(driver: Driver): AsyncGenerator<Tick> {
    let given: readonly TrustFile[] | null = null;
    let dueMs = -Infinity;
    for await (const tick of driver.ticks()) {
      const trust = this.#files;
      yield trust === given ? tick : { ...tick, trust };
      given = trust;
      if (tick.atMs < dueMs) continue;
      // Beside the loop, and one reading at a time, however slow the disk.
      dueMs = Infinity;
      void this.#poll().then(() => {
        dueMs = tick.atMs + POLL_MS;
      });
    }
  }

  async #poll(): Promise<void> {
    try {
      const files = await readTrustFolder(this.#folder);
      if (areSame(files, this.#lastReading) && !areSame(files, this.#files)) this.#files = files;
      this.#lastReading = files;
      this.#failure = null;
    } catch (error) {
      const failure = causeOf(error);
      if (failure !== this.#failure) this.#warn(`${failure}; what it held before stays in force`);
      this.#failure = failure;
    }
  }
}

function areSame(a: readonly TrustFile[], b: readonly TrustFile[]): boolean {
  const isSame = ({ name, bytes }: TrustFile, at: number): boolean => name === b[at].name && !Buffer.compare(bytes, b[at].bytes);
  return a.length === b.length && a.every(isSame);
}
