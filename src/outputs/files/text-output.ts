// Writes steps as text to a file or pipe. A replay waits for a slow reader; a live unit drops whole steps instead.
import { InputError } from '../../../drivers/errors.ts';
import { causeOf } from '../../../drivers/files/chunks.ts';
import type { Output, StepReport } from '../../runtime/report.ts';
import type { OutputContext } from '../context.ts';
import { withinGrace } from '../grace.ts';
import type { Destination } from './destination.ts';

/** A fast replay gathers this much for each system call: the size of a pipe's buffer. */
const BATCH_BYTES = 64 * 1024;
/** What may wait for a reader: about two minutes of track, enough to ride out a stalling SD card. */
const MAX_BACKLOG_BYTES = 256 * 1024;

/** A file is `head`, the text of the steps, and `tail`. A step that is dropped is never shown to the format. */
export interface TextFormat {
  readonly head: string;
  step(report: StepReport): string;
  readonly tail: string;
}

export class TextOutput implements Output {
  readonly #subject: 'track' | 'measurements';
  readonly #format: TextFormat;
  readonly #destination: Destination;
  readonly #context: OutputContext;
  #batch: string;
  /** Resolves when the stream has passed on all that it was given, or has failed. */
  #written: Promise<unknown> = Promise.resolve();
  #failed = false;
  #complaint: string | null = null;
  #closed: Promise<void> | null = null;

  constructor(subject: 'track' | 'measurements', format: TextFormat, destination: Destination, context: OutputContext) {
    this.#subject = subject;
    this.#format = format;
    this.#destination = destination;
    this.#context = context;
    this.#batch = format.head;
    destination.stream.on('error', (error) => this.#fail(error));
  }

  write(report: StepReport): void {
    if (this.#closed) return;
    if (this.#context.pace === 'live' && (this.#failed || this.#isFull())) {
      this.#context.drop(`${this.#subject}-${this.#failed ? 'write-failed' : 'reader-slow'}`);
      return;
    }
    this.#batch += this.#format.step(report);
    if (this.#context.pace !== 'fast' || this.#batch.length >= BATCH_BYTES) this.#flush();
  }

  drained(): Promise<void> | null {
    return this.#failed || this.#isFull() ? this.#settle() : null;
  }

  close(): Promise<void> {
    this.#closed ??= this.#finish();
    return this.#closed;
  }

  async #finish(): Promise<void> {
    const { name, stream } = this.#destination;
    this.#batch += this.#format.tail;
    this.#flush();
    try {
      if (this.#context.pace !== 'live') await this.#settle();
      else if (!(await withinGrace(this.#written))) this.#warn(`${name} was not read to its end`);
    } finally {
      if (stream !== process.stdout) stream.destroy();
    }
  }

  #isFull(): boolean {
    return this.#destination.stream.writableLength >= MAX_BACKLOG_BYTES;
  }

  #flush(): void {
    const text = this.#batch;
    this.#batch = '';
    if (text === '' || this.#failed) return;
    this.#written = new Promise<void>((resolve) => {
      this.#destination.stream.write(text, (error) => {
        if (error) this.#fail(error);
        resolve();
      });
    });
  }

  async #settle(): Promise<void> {
    await this.#written;
    if (this.#complaint) throw new InputError(this.#complaint);
  }

  #fail(error: NodeJS.ErrnoException): void {
    if (this.#failed) return;
    this.#failed = true;
    // A reader that has had enough is no fault, and the command line itself watches standard output.
    if (error.code === 'EPIPE' || this.#destination.stream === process.stdout) return;
    this.#complaint = `cannot write ${this.#destination.name}: ${causeOf(error)}`;
    if (this.#context.pace === 'live' && !this.#closed) this.#warn(this.#complaint);
  }

  #warn(message: string): void {
    this.#context.notify({ level: 'warn', event: 'output-failed', message });
  }
}
