// A GNSS receiver behind a running gpsd, which passes on its NMEA, or makes NMEA from a binary protocol.
import { once } from 'node:events';
import { connect } from 'node:net';
import { messageOf, UsageError } from '../errors.ts';
import { AbsentDevice, type Connection, type GnssSource } from './connection.ts';
import { BoundedLines } from './lines.ts';

const GPSD_PORT = 2947;
/** A host that does not answer is asked afresh, so that it is back in use within 2 s of its return. */
const CONNECT_TIMEOUT_MS = 1000;

export function isGpsdAddress(device: string): boolean {
  return device.startsWith('gpsd:');
}

export class GpsdSource implements GnssSource {
  readonly name: string;
  readonly noiseAdvice = 'check the receiver with gpsmon';
  readonly #host: string;
  readonly #port: number;
  readonly #device: string | undefined;

  /** `gpsd://HOST[:PORT][/DEVICE]`. The device picks one of several receivers. */
  constructor(address: string) {
    const url = address.startsWith('gpsd://') && URL.canParse(address) ? new URL(address) : null;
    if (!url) throw new UsageError(`${address} is not of the form gpsd://HOST[:PORT][/DEVICE]`);
    this.name = address;
    this.#host = url.hostname.replace(/^\[|\]$/g, '') || 'localhost';
    this.#port = Number(url.port || GPSD_PORT);
    this.#device = url.pathname.length > 1 ? url.pathname : undefined;
  }

  async connect(onLine: (line: string) => void): Promise<Connection> {
    // Whatever goes wrong later destroys the socket, and `isAlive` tells.
    const socket = connect(this.#port, this.#host).on('error', () => {});
    try {
      await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    } catch (error) {
      socket.destroy();
      const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
      throw new AbsentDevice(`no gpsd answers at ${this.name} (${cause === 'ABORT_ERR' ? 'timed out' : cause})`);
    }
    socket.write(`?WATCH=${JSON.stringify({ enable: true, nmea: true, device: this.#device })};\n`);
    let spoken = false;
    socket.pipe(new BoundedLines()).on('data', (line: string) => {
      // gpsd's own replies are JSON.
      if (line.startsWith('{')) return;
      spoken = true;
      onLine(line);
    });
    return { isAlive: () => socket.readable, hasSpoken: () => spoken, close: async () => void socket.destroy() };
  }
}
