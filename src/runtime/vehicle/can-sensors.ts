// Turns CAN frames into readings of speed and yaw rate.
import { type CanFilter, matches } from '../../../drivers/can/filter.ts';
import type { CanFrame } from '../../../drivers/driver.ts';
import type { SensorName, SensorReading } from './reading.ts';
import type { VehicleSettings } from './settings.ts';
import { canSources, filtersOf, type Source } from './sources.ts';

/** Two missed messages of the slowest senders, at 1 Hz. Then another sender takes over, and a gear is unknown. */
const SILENCE_MS = 2500;
/** A mean waits this long for a signal that has stopped: five periods of a slow wheel sensor. */
const MAX_WAIT_MS = 500;
/** J1939's priority bits, which say nothing of who sends. */
const SENDER_MASK = 0x03ff_ffff;

type Drop = (reason: string) => void;

export class CanSensors {
  /** The frames that it reads. */
  readonly filters: readonly CanFilter[];
  readonly #sensors: readonly { readonly sensor: SensorName; readonly signals: readonly Signal[] }[];
  readonly #reverse: Signal | undefined;

  /** Throws UsageError for a signal that cannot be read. */
  constructor(settings: VehicleSettings, drop: Drop = () => {}) {
    const { speed, yawRate, reverse } = canSources(settings);
    const follow = (sources: readonly Source[]): Signal[] => sources.map((source) => new Signal(source, drop));
    this.filters = filtersOf([...speed, ...yawRate, ...reverse]);
    this.#sensors = [
      { sensor: 'speed', signals: follow(speed) },
      { sensor: 'yawRate', signals: follow(yawRate) },
    ];
    [this.#reverse] = follow(reverse);
  }

  /** In the order of the frames. */
  read(frames: readonly CanFrame[]): SensorReading[] {
    const readings: SensorReading[] = [];
    for (const frame of frames) {
      const atMs = frame.arrivalMs;
      this.#reverse?.hear(frame);
      for (const { sensor, signals } of this.#sensors) {
        let isHeard = false;
        for (const signal of signals) isHeard = signal.hear(frame) || isHeard;
        const value = isHeard ? takeMean(signals, atMs) : null;
        if (value !== null) readings.push(this.directed({ sensor, atMs, value }));
      }
    }
    return readings;
  }

  /** For a log whose clock has stepped. */
  forget(): void {
    for (const signal of [...this.#sensors.flatMap(({ signals }) => signals), this.#reverse]) {
      if (signal) signal.atMs = -Infinity;
    }
  }

  /** Gives a speed the direction of the gear, while that is known. */
  directed(reading: SensorReading): SensorReading {
    const reverse = this.#reverse;
    if (reading.sensor !== 'speed' || !reverse || reading.atMs - reverse.atMs > SILENCE_MS) return reading;
    return { ...reading, value: reverse.value ? -Math.abs(reading.value) : reading.value, isDirected: true };
  }
}

/** Null until each signal that still comes has a new value, since they may be in different frames. */
function takeMean(signals: readonly Signal[], nowMs: number): number | null {
  let sum = 0;
  let count = 0;
  for (const { value, atMs, isNew } of signals) {
    if (nowMs - atMs > MAX_WAIT_MS) continue;
    if (!isNew) return null;
    sum += value;
    count++;
  }
  for (const signal of signals) signal.isNew = false;
  return sum / count;
}

/** The latest value of one source. Several control units may send it, each with its own scale, so one is followed. */
class Signal {
  value = 0;
  atMs = -Infinity;
  isNew = false;
  readonly #source: Source;
  readonly #drop: Drop;
  /** Of the sender that is followed. The preferred carrier ranks first, and then the lowest address: the engine's. */
  #rank = Infinity;

  constructor(source: Source, drop: Drop) {
    this.#source = source;
    this.#drop = drop;
  }

  /** True if the frame gave a new value. */
  hear({ id, extended, bytes, arrivalMs }: CanFrame): boolean {
    const source = this.#source;
    let index = 0;
    while (index < source.length && !matches(source[index].filter, id, extended)) index++;
    if (index === source.length) return false;
    const rank = index * (SENDER_MASK + 1) + (id & SENDER_MASK);
    const isSilent = arrivalMs - this.atMs > SILENCE_MS;
    if (rank > this.#rank && !isSilent) return false;
    const value = source[index].read(bytes);
    if (typeof value === 'string' && (rank === this.#rank || isSilent)) this.#drop(value);
    if (typeof value !== 'number') return false;
    this.#rank = rank;
    this.value = value;
    this.atMs = arrivalMs;
    this.isNew = true;
    return true;
  }
}
