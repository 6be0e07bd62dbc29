// What a serial port and gpsd have in common, as sources of a receiver's bytes.

export interface Connection {
  /** False once the other end has gone. */
  isAlive(): boolean;
  /** Whether the receiver has sent anything at all, even less than a line. */
  hasSpoken(): boolean;
  close(): Promise<void>;
}

export interface GnssSource {
  /** For messages. */
  readonly name: string;
  /** What to try when bytes come but no sentences. */
  readonly noiseAdvice: string;
  /** Rejects with a message for people: `AbsentDevice` if there is nothing to open. */
  connect(onPiece: (piece: string) => void): Promise<Connection>;
  /** Changes whatever might explain the noise, before the next `connect`. */
  retune?(): void;
}

export class AbsentDevice extends Error {}
