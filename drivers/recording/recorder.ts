// Records a driver's ticks. The loop only queues them, so a slow or full disk costs the recording and nothing else.
import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { candumpLine } from '../can/candump.ts';
import { pcapRecord } from '../capture/writer.ts';
import type { Driver, Tick } from '../driver.ts';
import { InputError } from '../errors.ts';
import { causeOf } from '../files/chunks.ts';
import { entryOf, FORMAT_VERSION, type Manifest } from './format.ts';
import { type EncodedTick, freshFolder, Store } from './store.ts';

/** Ticks are written this many at a time, which is what `kill -9` can cost. */
const BATCH_TICKS = 3;
/** Twenty seconds of a full channel. Past it, ticks are left out until the disk has caught up. */
const MAX_BACKLOG_BYTES = 8 << 20;
/** A wrong path is the user's to mend now. A full or failing disk must not keep the unit from starting. */
const WRONG_PATH = new Set(['EACCES', 'EPERM', 'EEXIST', 'ENOTDIR', 'ENOENT', 'ENAMETOOLONG']);

interface RecorderOptions {
  readonly folder: string;
  readonly maxBytes: number;
  /** Stored as it is: take the secrets out first. */
  readonly config: Manifest['config'];
  readonly transmit: boolean;
  readonly notify: (notice: { level: 'info' | 'warn'; event: string; message: string }) => void;
}

export class Recorder {
  readonly #options: RecorderOptions;
  readonly #backlog: EncodedTick[] = [];
  #backlogBytes = 0;
  #clockOriginMs = 0;
  #ticks = 0;
  #attachments: Manifest['attachments'];
  #store: Store | null = null;
  #writing: Promise<void> | null = null;
  #state: 'recording' | 'behind' | 'failed' = 'recording';

  /** Makes the folder. Its files come with the first ticks, so a unit that fails to start leaves none. */
  constructor(options: RecorderOptions) {
    this.#options = options;
    try {
      makeFolder(options.folder);
      accessSync(`${options.folder}/.`, constants.W_OK);
    } catch (error) {
      if (!WRONG_PATH.has((error as NodeJS.ErrnoException).code ?? '')) this.#fail(error);
      else throw new InputError(`cannot record in ${options.folder}: ${causeOf(error)}`);
    }
  }

  /** The same driver, recorded. */
  around(driver: Driver): Driver {
    return { ticks: () => this.#record(driver), transmit: driver.transmit?.bind(driver), stop: () => driver.stop() };
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#write(1);
    await this.#store?.close();
  }

  async *#record(driver: Driver): AsyncGenerator<Tick> {
    for await (const tick of driver.ticks()) {
      try {
        yield tick;
      } finally {
        // After the step, so as not to delay it; and even if the step threw, since that tick is the evidence.
        this.#add(tick);
      }
    }
  }

  #add(tick: Tick): void {
    if (this.#state === 'failed') return;
    if (this.#ticks === 0) this.#clockOriginMs = Math.round(Date.now() - tick.atMs - (tick.timing?.latenessMs ?? 0));
    const encoded = this.#encode(this.#ticks++, tick);
    if (tick.attachments) this.#attachments = { ...this.#attachments, ...tick.attachments };
    if (this.#state === 'behind' && this.#backlog.length === 0) {
      this.#state = 'recording';
      this.#options.notify({
        level: 'info',
        event: 'recording-resumed',
        message: 'the recording goes on, after a gap',
      });
    }
    const fits = this.#backlogBytes + encoded.bytes <= MAX_BACKLOG_BYTES && encoded.bytes <= this.#options.maxBytes / 2;
    if (this.#state === 'recording' && !fits) {
      this.#state = 'behind';
      const message = 'the disk is too slow, or the size cap too small: the recording will have a gap';
      this.#options.notify({ level: 'warn', event: 'recording-behind', message });
    }
    if (this.#state === 'recording') {
      this.#backlog.push(encoded);
      this.#backlogBytes += encoded.bytes;
    }
    this.#writing ??= this.#write(this.#state === 'behind' ? 1 : BATCH_TICKS).then(() => {
      this.#writing = null;
    });
  }

  #encode(n: number, tick: Tick): EncodedTick {
    const gnss = tick.gnss.map((piece) => piece.bytes);
    const records = tick.frames.map((frame) =>
      pcapRecord(this.#clockOriginMs + frame.arrivalMs, frame.bytes, frame.originalLength),
    );
    const radio = [Buffer.concat(records)];
    const can = [
      Buffer.from(tick.can?.map((frame) => candumpLine(this.#clockOriginMs + frame.arrivalMs, frame)).join('') ?? ''),
    ];
    const journal = [Buffer.from(`${JSON.stringify(entryOf(n, tick))}\n`)];
    const bytes = [...gnss, ...radio, ...can, ...journal].reduce((sum, piece) => sum + piece.length, 0);
    return {
      gnss,
      radio,
      can,
      journal,
      bytes,
      linkType: tick.frames[0]?.linkType,
      earlierAttachments: this.#attachments,
    };
  }

  async #write(leastTicks: number): Promise<void> {
    try {
      while (this.#backlog.length >= leastTicks) {
        this.#store ??= await this.#openStore();
        const written = await this.#store.append(this.#backlog.slice());
        for (const tick of this.#backlog.splice(0, written)) this.#backlogBytes -= tick.bytes;
      }
    } catch (error) {
      this.#fail(error);
      await this.#store?.close();
    }
  }

  async #openStore(): Promise<Store> {
    const { config, transmit, maxBytes, notify } = this.#options;
    const folder = await freshFolder(this.#options.folder);
    const clockOrigin = new Date(this.#clockOriginMs).toISOString();
    const manifest: Manifest = { format: FORMAT_VERSION, clockOrigin, transmit, config };
    notify({ level: 'info', event: 'recording', message: `recording in ${folder}` });
    return new Store(folder, manifest, maxBytes);
  }

  #fail(error: unknown): void {
    this.#state = 'failed';
    this.#backlog.length = 0;
    const message = `the recording in ${this.#options.folder} has stopped: ${causeOf(error)}; positioning goes on`;
    this.#options.notify({ level: 'warn', event: 'recording-stopped', message });
  }
}

/** Node's own recursive mkdir spins for ever under a parent that takes no folders, such as one that was deleted. */
function makeFolder(path: string): void {
  if (existsSync(path) || dirname(path) === path) return;
  makeFolder(dirname(path));
  if (!existsSync(path)) mkdirSync(path);
}
