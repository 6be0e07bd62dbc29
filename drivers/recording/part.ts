// One part of a recording on disk: a drive of its own, which holds whole ticks only.
import { type FileHandle, mkdir, open, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pcapHeader } from '../capture/writer.ts';
import { DATA_FILES, DATA_NAMES, type DataName, MANIFEST_FILE } from './format.ts';

/** A vehicle's power is cut without warning, and the kernel would keep half a minute in memory. */
const SYNC_MS = 5000;

/** What one tick adds to each file. */
export type TickBytes = Readonly<Record<DataName, readonly Uint8Array[]>>;

export class Part {
  readonly folder: string;
  readonly #manifest: string;
  readonly #files = new Map<DataName, FileHandle>();
  readonly #sizes: Record<DataName, number> = { gnss: 0, radio: 0, can: 0, journal: 0 };
  /** Of the frames so far. A pcap file can hold only one. */
  linkType: number | undefined;
  #syncDueMs = performance.now() + SYNC_MS;

  constructor(folder: string, manifest: string) {
    this.folder = folder;
    this.#manifest = manifest;
  }

  get bytes(): number {
    return this.manifestBytes + this.dataBytes;
  }

  get manifestBytes(): number {
    return Buffer.byteLength(this.#manifest);
  }

  get dataBytes(): number {
    return DATA_NAMES.reduce((sum, name) => sum + this.#sizes[name], 0);
  }

  /** Fails rather than overwrite anything. */
  async create(linkType: number): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    await writeFile(join(this.folder, MANIFEST_FILE), this.#manifest, { flag: 'wx' });
    // The CAN log comes with its first frame, since many units have no bus.
    for (const name of DATA_NAMES) if (name !== 'can') await this.#open(name);
    await this.append([{ gnss: [], radio: [pcapHeader(linkType)], can: [], journal: [] }]);
  }

  /** The header is written before any frame is heard, so the first frame may have to correct it. */
  async adoptLinkType(linkType: number): Promise<void> {
    this.linkType = linkType;
    await this.#write('radio', pcapHeader(linkType), 0);
  }

  /** All or nothing: after a failure the files end with the last whole tick. */
  async append(ticks: readonly TickBytes[]): Promise<void> {
    const sizes = { ...this.#sizes };
    try {
      for (const name of DATA_NAMES) {
        const bytes = Buffer.concat(ticks.flatMap((tick) => tick[name]));
        if (name === 'can' && sizes.can === 0 && bytes.length > 0) await this.#open(name);
        await this.#write(name, bytes, sizes[name]);
        sizes[name] += bytes.length;
      }
    } catch (error) {
      await Promise.allSettled([...this.#files].map(([name, file]) => file.truncate(this.#sizes[name])));
      throw error;
    }
    Object.assign(this.#sizes, sizes);
    if (performance.now() >= this.#syncDueMs) void this.#sync();
  }

  async close(): Promise<void> {
    const files = [...this.#files.values()];
    this.#files.clear();
    await Promise.allSettled(files.map((file) => file.close()));
  }

  /** The first part's folder stays, with its manifest: it holds the other parts. */
  async remove(isFirst: boolean): Promise<void> {
    const paths = isFirst ? Object.values(DATA_FILES).map((name) => join(this.folder, name)) : [this.folder];
    // The journal goes first, since a reader takes a part without one to be gone.
    for (const path of paths.reverse()) await rm(path, { recursive: true, force: true });
  }

  async #open(name: DataName): Promise<void> {
    this.#files.set(name, await open(join(this.folder, DATA_FILES[name]), 'wx'));
  }

  async #write(name: DataName, bytes: Uint8Array, position: number): Promise<void> {
    const file = this.#files.get(name);
    for (let done = 0; file && done < bytes.length; ) {
      done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    }
  }

  /** Runs beside the writes, which must not wait for a slow card. One file at a time, to spare the thread pool. */
  async #sync(): Promise<void> {
    this.#syncDueMs = Infinity;
    // A disk that fails here fails the next write too, and that is reported.
    for (const file of this.#files.values()) await file.datasync().catch(() => {});
    this.#syncDueMs = performance.now() + SYNC_MS;
  }
}
