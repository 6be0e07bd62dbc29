// Finds a run its own folder, and keeps the run and its folder under their size caps by deleting the oldest parts.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { LINK_TYPE } from '../driver.ts';
import { earlierHoldings, type Holding, remove } from './earlier-runs.ts';
import { DATA_FILES, MANIFEST_FILE, type Manifest, numberedName, numbersIn } from './format.ts';
import { Part, type TickBytes } from './part.ts';

/** So that at least seven eighths of the cap hold data. */
const PARTS_PER_CAP = 8;
/** Room is kept for the manifests that are never deleted, the folder's and the run's, and for the next part's beginnings. */
const SPARE_MANIFESTS = 4;

export interface Caps {
  /** Of this run. */
  readonly maxBytes: number;
  /** Of all the runs in the folder together. */
  readonly maxTotalBytes?: number;
}

export interface EncodedTick extends TickBytes {
  readonly bytes: number;
  /** Undefined for a tick without frames. */
  readonly linkType: number | undefined;
  /** The latest of each before this tick. */
  readonly earlierAttachments: Manifest['attachments'];
}

/** `folder` itself if it holds no drive yet, and otherwise the next numbered folder in it. */
async function freshFolder(folder: string): Promise<string> {
  if (![MANIFEST_FILE, ...Object.values(DATA_FILES)].some((name) => existsSync(join(folder, name)))) return folder;
  const latest = (await numbersIn(folder, 'run')).at(-1) ?? 1;
  return join(folder, numberedName('run', latest + 1));
}

export class Store {
  /** The run's own. */
  readonly folder: string;
  readonly #manifest: Manifest;
  readonly #maxBytes: number;
  readonly #maxTotalBytes: number;
  /** Of earlier runs, oldest first. Empty without a cap on the total. */
  readonly #earlier: Holding[];
  #earlierBytes: number;
  /** Oldest first. The last is the one that is written. */
  readonly #parts: Part[] = [];
  #partCount = 0;

  /** Writes nothing yet. */
  static async open(root: string, manifest: Manifest, { maxBytes, maxTotalBytes = Infinity }: Caps): Promise<Store> {
    const folder = await freshFolder(root);
    const earlier = maxTotalBytes < Infinity ? await earlierHoldings(root, folder) : [];
    return new Store(folder, manifest, { maxBytes, maxTotalBytes }, earlier);
  }

  private constructor(folder: string, manifest: Manifest, caps: Required<Caps>, earlier: Holding[]) {
    this.folder = folder;
    this.#manifest = manifest;
    this.#maxBytes = caps.maxBytes;
    this.#maxTotalBytes = caps.maxTotalBytes;
    this.#earlier = earlier;
    this.#earlierBytes = earlier.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** False before the first part is made, and once somebody has deleted the run. */
  get exists(): boolean {
    return this.#partCount > 0 && existsSync(join(this.folder, MANIFEST_FILE));
  }

  /** Writes as many of `ticks` as belong in one part, at least one, and says how many. It may follow a failure and `close`. */
  async append(ticks: readonly EncodedTick[]): Promise<number> {
    const [first] = ticks;
    let part = this.#parts.at(-1);
    if (!part || !this.#fits(part, first.linkType, first.bytes) || !(part.isOpen || (await part.reopen()))) {
      part = await this.#rotate(first);
    }
    let bytes = 0;
    let count = 0;
    for (const tick of ticks) {
      if (count > 0 && !this.#fits(part, tick.linkType, bytes + tick.bytes)) break;
      if (part.linkType === undefined && tick.linkType !== undefined) await part.adoptLinkType(tick.linkType);
      bytes += tick.bytes;
      count++;
    }
    await this.#makeRoom(bytes + SPARE_MANIFESTS * part.manifestBytes);
    await part.append(ticks.slice(0, count));
    return count;
  }

  async close(): Promise<void> {
    await this.#parts.at(-1)?.close();
  }

  #fits(part: Part, linkType: number | undefined, bytes: number): boolean {
    const sameLink = linkType === undefined || part.linkType === undefined || linkType === part.linkType;
    return sameLink && part.dataBytes + bytes <= Math.min(this.#maxBytes, this.#maxTotalBytes) / PARTS_PER_CAP;
  }

  async #rotate({ earlierAttachments: attachments }: EncodedTick): Promise<Part> {
    await this.close();
    const number = this.#partCount + 1;
    const part = new Part(
      number === 1 ? this.folder : join(this.folder, numberedName('part', number)),
      `${JSON.stringify({ ...this.#manifest, attachments }, null, 2)}\n`,
    );
    // Earlier runs may be what fills the disk.
    await this.#makeRoom(SPARE_MANIFESTS * part.manifestBytes);
    await part.create(LINK_TYPE.radiotap);
    this.#parts.push(part);
    this.#partCount = number;
    return part;
  }

  async #makeRoom(bytes: number): Promise<void> {
    const ownBytes = (): number => this.#parts.reduce((sum, part) => sum + part.bytes, bytes);
    while (this.#parts.length > 1 && ownBytes() > this.#maxBytes) {
      await this.#removeOldestPart();
    }
    while (this.#earlierBytes + ownBytes() > this.#maxTotalBytes) {
      const oldest = this.#earlier.shift();
      this.#earlierBytes -= oldest?.bytes ?? 0;
      if (oldest) await remove(oldest);
      else if (this.#parts.length > 1) await this.#removeOldestPart();
      else return;
    }
  }

  async #removeOldestPart(): Promise<void> {
    const [oldest] = this.#parts.splice(0, 1);
    await remove(oldest.holding(oldest.folder === this.folder));
  }
}
