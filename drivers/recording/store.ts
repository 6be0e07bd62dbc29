// Finds a run its own folder, and keeps the run's parts under a size cap by deleting the oldest.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { LINK_TYPE } from '../driver.ts';
import { DATA_FILES, MANIFEST_FILE, type Manifest, numberedName, numbersIn } from './format.ts';
import { Part, type TickBytes } from './part.ts';

/** So that at least seven eighths of the cap hold data. */
const PARTS_PER_CAP = 8;

export interface EncodedTick extends TickBytes {
  readonly bytes: number;
  /** Undefined for a tick without frames. */
  readonly linkType: number | undefined;
  /** The latest of each before this tick. */
  readonly earlierAttachments: Manifest['attachments'];
}

/** `folder` itself if it holds no drive yet, and otherwise the next numbered folder in it. */
export async function freshFolder(folder: string): Promise<string> {
  if (![MANIFEST_FILE, ...Object.values(DATA_FILES)].some((name) => existsSync(join(folder, name)))) return folder;
  const latest = (await numbersIn(folder, 'run')).at(-1) ?? 1;
  return join(folder, numberedName('run', latest + 1));
}

export class Store {
  readonly #folder: string;
  readonly #manifest: Manifest;
  readonly #maxBytes: number;
  /** Oldest first. The last is open. */
  readonly #parts: Part[] = [];
  #partCount = 0;

  constructor(folder: string, manifest: Manifest, maxBytes: number) {
    this.#folder = folder;
    this.#manifest = manifest;
    this.#maxBytes = maxBytes;
  }

  /** Writes as many of `ticks` as belong in one part, at least one, and says how many. */
  async append(ticks: readonly EncodedTick[]): Promise<number> {
    const [first] = ticks;
    let part = this.#parts.at(-1);
    if (!part || !this.#fits(part, first.linkType, first.bytes)) part = await this.#rotate(first);
    let bytes = 0;
    let count = 0;
    for (const tick of ticks) {
      if (count > 0 && !this.#fits(part, tick.linkType, bytes + tick.bytes)) break;
      if (part.linkType === undefined && tick.linkType !== undefined) await part.adoptLinkType(tick.linkType);
      bytes += tick.bytes;
      count++;
    }
    // Leaves room for the first part's manifest, which stays, and for the next part's beginnings.
    await this.#makeRoom(bytes + 3 * part.manifestBytes);
    await part.append(ticks.slice(0, count));
    return count;
  }

  async close(): Promise<void> {
    await this.#parts.at(-1)?.close();
  }

  #fits(part: Part, linkType: number | undefined, bytes: number): boolean {
    const sameLink = linkType === undefined || part.linkType === undefined || linkType === part.linkType;
    return sameLink && part.dataBytes + bytes <= this.#maxBytes / PARTS_PER_CAP;
  }

  async #rotate({ earlierAttachments: attachments }: EncodedTick): Promise<Part> {
    await this.close();
    const number = ++this.#partCount;
    const part = new Part(
      number === 1 ? this.#folder : join(this.#folder, numberedName('part', number)),
      `${JSON.stringify({ ...this.#manifest, attachments }, null, 2)}\n`,
    );
    this.#parts.push(part);
    await part.create(LINK_TYPE.radiotap);
    return part;
  }

  async #makeRoom(bytes: number): Promise<void> {
    while (this.#parts.length > 1 && this.#parts.reduce((sum, part) => sum + part.bytes, bytes) > this.#maxBytes) {
      const [oldest] = this.#parts.splice(0, 1);
      await oldest.remove(oldest.folder === this.#folder);
    }
  }
}
