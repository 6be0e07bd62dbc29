// A file that ends in a whole line even when the disk fills. Half a row of CSV would read as a place far away.
import { close, fstatSync, ftruncateSync, write } from 'node:fs';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

const writeAtEnd = promisify(write);

/** Soon enough to lose little, and seldom enough to spare a failing card. */
const RETRY_MS = 1000;

interface LineFileOptions {
  /** A write that fails is tried until it works. The file must be open for appending. */
  readonly retries: boolean;
  readonly autoClose: boolean;
}

/** One that retries emits `stalled` with the error, and `recovered` once that write has got through. */
export class LineFile extends Writable {
  readonly #fd: number;
  readonly #options: LineFileOptions;
  #writing: Promise<void> = Promise.resolve();

  constructor(fd: number, options: LineFileOptions) {
    super();
    this.#fd = fd;
    this.#options = options;
  }

  override _write(lines: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.#writing = this.#append(lines).then(() => done(), done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (this.#options.autoClose) void this.#writing.then(() => close(this.#fd, () => done(error)));
    else done(error);
  }

  async #append(lines: Buffer): Promise<void> {
    let isStalled = false;
    for (let written = 0; written < lines.length && !this.destroyed; ) {
      try {
        written += (await writeAtEnd(this.#fd, lines, written)).bytesWritten;
      } catch (error) {
        written = this.#takeBackHalfLine(lines.subarray(0, written));
        if (!this.#options.retries) throw error;
        if (!isStalled) this.emit('stalled', error);
        isStalled = true;
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    if (isStalled && !this.destroyed) this.emit('recovered');
  }

  /** Says how many of these bytes, the file's last, it still holds. */
  #takeBackHalfLine(written: Buffer): number {
    const whole = written.lastIndexOf('\n') + 1;
    try {
      if (whole < written.length) ftruncateSync(this.#fd, fstatSync(this.#fd).size - written.length + whole);
      return whole;
    } catch {
      // A retry then finishes the line instead.
      return written.length;
    }
  }
}
