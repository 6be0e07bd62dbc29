// Writes a simulated drive as a folder that `replay` reads, with its truth and the scenario that made it.
import { closeSync, mkdirSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pcapHeader, pcapRecord } from '../../drivers/capture/writer.ts';
import { LINK_TYPE } from '../../drivers/driver.ts';
import { InputError, UsageError } from '../../drivers/errors.ts';
import { causeOf } from '../../drivers/files/chunks.ts';
import { SCENARIO_FILE, type Simulation, scenarioText } from '../sim/scenario-file.ts';
import { isScored } from '../sim/simulate.ts';
import type { Moment } from '../sim/world.ts';
import { TRUTH_FILE, TRUTH_HEADER, truthLine } from './truth.ts';

export class DriveWriter {
  readonly #folder: string;
  readonly #files: { readonly gnss: number; readonly radio: number; readonly truth: number };

  /** The folder must be new or empty. With `replace` it may hold a simulated drive, but never a recorded one. */
  constructor(folder: string, simulation: Simulation, replace: boolean) {
    this.#folder = folder;
    const names = this.#writing(() => {
      mkdirSync(folder, { recursive: true });
      return readdirSync(folder);
    });
    if (names.length > 0 && !names.includes(SCENARIO_FILE)) {
      throw new UsageError(`${folder} is not empty, and is not a simulated drive; name a new folder`);
    }
    if (names.length > 0 && !replace) throw new UsageError(`${folder} holds a drive already; --force replaces it`);
    const create = (name: string, head: string | Uint8Array): number => {
      const file = openSync(join(folder, name), 'w');
      writeFileSync(file, head);
      return file;
    };
    this.#files = this.#writing(() => {
      closeSync(create(SCENARIO_FILE, scenarioText(simulation)));
      return {
        gnss: create('gnss.nmea', ''),
        radio: create('radio.pcap', pcapHeader(LINK_TYPE.radiotap)),
        truth: create(TRUTH_FILE, TRUTH_HEADER),
      };
    });
  }

  /** The capture's clock is UTC. */
  write(moment: Moment): void {
    const { tick, truth } = moment;
    const startMs = truth.timeMs - tick.atMs;
    const records = tick.frames.map((frame) => pcapRecord(startMs + frame.arrivalMs, frame.bytes));
    this.#writing(() => {
      for (const { bytes } of tick.gnss) writeFileSync(this.#files.gnss, bytes);
      writeFileSync(this.#files.radio, Buffer.concat(records));
      if (isScored(moment)) writeFileSync(this.#files.truth, truthLine(truth));
    });
  }

  close(): void {
    for (const file of Object.values(this.#files)) this.#writing(() => closeSync(file));
  }

  #writing<Result>(write: () => Result): Result {
    try {
      return write();
    } catch (error) {
      throw new InputError(`cannot write ${this.#folder}: ${causeOf(error)}`);
    }
  }
}
