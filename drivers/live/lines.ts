// Cuts a receiver's bytes into lines, with a bound on what is held back. No byte is changed or lost.
import type { TransformCallback } from 'node:stream';
import { ReadlineParser } from '@serialport/parser-readline';

/** Ten times the standard's sentence. Unbounded, the parser's cost grows with the square of a line's length. */
const MAX_LINE_BYTES = 1024;

/** Emits strings with one character for each byte, so that binary messages survive, and the sentences beside them. */
export class BoundedLines extends ReadlineParser {
  constructor() {
    super({ encoding: 'latin1', includeDelimiter: true });
  }

  override _transform(chunk: Buffer, encoding: BufferEncoding, done: TransformCallback): void {
    super._transform(chunk, encoding, () => {
      if (this.buffer.length > MAX_LINE_BYTES) this._flush(done);
      else done();
    });
  }
}
