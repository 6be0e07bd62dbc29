// A GNSS receiver on a serial port.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isatty } from 'node:tty';
import type { SerialPort } from 'serialport';
import { messageOf } from '../errors.ts';
import { AbsentDevice, type Connection, type GnssSource } from './connection.ts';
import { BoundedLines } from './lines.ts';

/** The rates that receivers use, the commonest first. */
export const BAUD_RATES = [9600, 115_200, 38_400, 4800, 57_600, 19_200, 230_400, 460_800];
/** As much as the kernel holds for a terminal. */
const READ_BYTES = 4096;

export class SerialSource implements GnssSource {
  readonly noiseAdvice: string;
  readonly #path: string;
  readonly #baudRates: readonly number[];
  #tries = 0;

  /** Without a baud rate, the common ones are tried in turn. */
  constructor(path: string, baudRate?: number) {
    this.#path = path;
    this.#baudRates = baudRate ? [baudRate] : BAUD_RATES;
    this.noiseAdvice = baudRate ? 'check gnss.baudRate, and that NMEA output is on' : 'trying other baud rates';
  }

  get name(): string {
    return `${this.#path} at ${this.#baudRate} baud`;
  }

  get #baudRate(): number {
    return this.#baudRates[this.#tries % this.#baudRates.length];
  }

  retune(): void {
    this.#tries++;
  }

  async connect(onLine: (line: string) => void): Promise<Connection> {
    if (!existsSync(this.#path)) throw new AbsentDevice(`there is no device ${this.#path}`);
    const port = await this.#open();
    // An unplugged port may raise no event, and read nothing for ever at full speed. It does stop being a terminal.
    const isAlive = (): boolean => port.isOpen && isatty(port.port?.fd ?? -1);
    const close = (): Promise<void> => new Promise((resolve) => port.close(() => resolve()));
    if (!isAlive()) {
      await close();
      throw new Error(`${this.#path} is not a serial port`);
    }
    // Each connection has its own parser, so that half a line from before an unplug is not glued to the next.
    port.pipe(new BoundedLines()).on('data', onLine);
    let spoken = false;
    port.once('data', () => {
      spoken = true;
    });
    return { isAlive, hasSpoken: () => spoken, close };
  }

  #open(): Promise<SerialPort> {
    // Required, not imported: Node would otherwise parse each of the package's files twice, to find their exports.
    const serialport: typeof import('serialport') = createRequire(import.meta.url)('serialport');
    // Hanging up on close would reset some receivers at every reopening.
    const options = { path: this.#path, baudRate: this.#baudRate, hupcl: false, highWaterMark: READ_BYTES };
    return new Promise((resolve, reject) => {
      const port: SerialPort = new serialport.SerialPort(options, (error) =>
        error ? reject(new Error(`${this.#path} ${explain(messageOf(error))}`)) : resolve(port),
      );
      // Whatever goes wrong later closes the port, and `isAlive` tells.
      port.on('error', () => {});
    });
  }
}

function explain(message: string): string {
  if (/lock|busy/i.test(message)) return 'is in use by another program; if that is gpsd, use gpsd://localhost';
  if (/permission/i.test(message))
    return "may not be opened by this user; add the user to the device's group (dialout)";
  if (/ioctl|directory, cannot/i.test(message) && !/no such/i.test(message)) return 'is not a serial port';
  return `cannot be opened: ${message}`;
}
