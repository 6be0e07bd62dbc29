// Turns CAN frames into readings of speed and yaw rate.
import { type CanFilter, matches } from '../../../drivers/can/filter.ts';
import type { CanFrame } from '../../../drivers/driver.ts';
import type { SensorName, SensorReading } from './reading.ts';
import type { SourceKey, VehicleSettings } from './settings.ts';
import { canSources, filtersOf, type SignalSource } from './sources.ts';

/**
 * Two missed messages of the slowest control units, at 1 Hz. After this long another control unit's signal is accepted,
 * and the gear counts as unknown.
 */
const SILENCE_MS = 2500;
/**
 * Five periods of a slow wheel sensor or gyro. The mean of several signals waits this long for one that has stopped, and
 * a yaw rate's sign is good for this long.
 */
const MAX_WAIT_MS = 500;
/** Removes J1939's priority bits from an identifier, since they do not identify the sender. */
const SENDER_MASK = 0x03ff_ffff;

type Drop = (reason: string) => void;

export class CanSensors {
  /** These match the frames that carry the configured signals. */
  readonly filters: readonly CanFilter[];
  /** The yaw rate's signal is only a size, and no key says where its sign is. */
  readonly lacksYawRateSign: boolean;
  readonly #sensors: readonly { readonly sensor: SensorName; readonly signals: readonly SignalTracker[] }[];
  /** The signals that tell whether the car goes backwards, the better first: the speed's own sign, and the gear. */
  readonly #directions: readonly SignalTracker[];
  readonly #yawRateSign: SignalTracker | undefined;
  readonly #drop: Drop;

  /** Throws UsageError for a signal that cannot be read. */
  constructor(settings: VehicleSettings, drop: Drop = () => {}) {
    const sources = canSources(settings);
    const follow = (key: SourceKey): SignalTracker[] => sources[key].map((source) => new SignalTracker(source, drop));
    this.filters = filtersOf(sources);
    this.lacksYawRateSign = sources.lacksYawRateSign;
    this.#sensors = [
      { sensor: 'speed', signals: follow('speed') },
      { sensor: 'yawRate', signals: follow('yawRate') },
    ];
    this.#directions = [...follow('speedSign'), ...follow('reverse')];
    [this.#yawRateSign] = follow('yawRateSign');
    this.#drop = drop;
  }

  /** Returns the readings in the order of the frames. */
  read(frames: readonly CanFrame[]): SensorReading[] {
    const readings: SensorReading[] = [];
    for (const frame of frames) {
      const atMs = frame.arrivalMs;
      // A sign is usually in the same frame as its size, so it is read first.
      for (const direction of this.#directions) direction.update(frame);
      this.#yawRateSign?.update(frame);
      for (const { sensor, signals } of this.#sensors) {
        let isUpdated = false;
        for (const signal of signals) isUpdated = signal.update(frame) || isUpdated;
        const value = isUpdated ? takeMean(signals, atMs) : null;
        if (value === null) continue;
        const parts =
          signals.length > 1
            ? signals.map((each) => (atMs - each.atMs > MAX_WAIT_MS ? Number.NaN : each.value))
            : undefined;
        const sign = sensor === 'yawRate' ? this.#yawRateSign : undefined;
        if (sign && atMs - sign.atMs > MAX_WAIT_MS) this.#drop('can-sign-missing');
        else readings.push(this.directed({ sensor, atMs, value: sign?.value ? -value : value, parts }));
      }
    }
    return readings;
  }

  /** Discards the latest values. Call it when a log's clock has stepped, so that their ages mean nothing. */
  forget(): void {
    for (const signal of [...this.#sensors.flatMap(({ signals }) => signals), ...this.#directions, this.#yawRateSign]) {
      if (signal) signal.atMs = -Infinity;
    }
  }

  /** Makes a speed negative if the car goes backwards, while its sign or the gear is known. */
  directed(reading: SensorReading): SensorReading {
    if (reading.sensor !== 'speed') return reading;
    const backwards = this.#directions.find(({ atMs }) => reading.atMs - atMs <= SILENCE_MS);
    if (!backwards) return reading;
    return { ...reading, value: backwards.value ? -Math.abs(reading.value) : reading.value, isDirected: true };
  }
}

/** The mean of the signals. They may be in different frames, so it is null until each active one has a new value. */
function takeMean(signals: readonly SignalTracker[], nowMs: number): number | null {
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
class SignalTracker {
  value = 0;
  atMs = -Infinity;
  isNew = false;
  readonly #source: SignalSource;
  readonly #drop: Drop;
  /**
   * The rank of the control unit that is followed; lower is better. The preferred message ranks first, and then the
   * lowest source address, which is the engine's.
   */
  #rank = Infinity;

  constructor(source: SignalSource, drop: Drop) {
    this.#source = source;
    this.#drop = drop;
  }

  /** Returns true if the frame gave a new value. */
  update({ id, extended, bytes, arrivalMs }: CanFrame): boolean {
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
