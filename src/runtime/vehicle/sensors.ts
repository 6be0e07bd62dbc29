// The unit's entry to the car's own sensors: reads them from the bus or the receiver's port, counts the readings, and
// leaves out those of a faulty sensor.

import type { Tick } from '../../../drivers/driver.ts';
import type { Epoch } from '../../wire/gnss/epoch.ts';
import type { Notice } from '../report.ts';
import { CanSensors } from './can-sensors.ts';
import { isFaulty, type MotionEstimate, type SensorHealth, SensorMonitor, type SensorsHealth } from './monitor.ts';
import type { SensorName, SensorReading } from './reading.ts';
import type { VehicleSettings } from './settings.ts';
import { UbxSensors } from './ubx.ts';

/** The sensors' names in log events and drop reasons, which are in kebab case. */
const SENSOR_WORDS: Readonly<Record<SensorName, string>> = { speed: 'speed', yawRate: 'yaw-rate' };

export interface SensorStep {
  /** The readings that may be used. */
  readonly readings: readonly SensorReading[];
  /** The sensors that were found faulty in this step, and whether any of their faulty readings had been used by then. */
  readonly excluded: readonly { readonly sensor: SensorName; readonly wereUsed: boolean }[];
}

const NOTHING: SensorStep = { readings: [], excluded: [] };

export class VehicleSensors {
  readonly ubx: UbxSensors;
  /** The number of readings of each sensor. A key appears with the sensor's first reading. */
  readonly counts: Record<string, number> = {};
  readonly #names: readonly SensorName[];
  readonly #can: CanSensors;
  readonly #monitor: SensorMonitor;
  readonly #drop: (reason: string) => void;
  readonly #notify: (notice: Notice) => void;

  constructor(settings: VehicleSettings, drop: (reason: string) => void, notify: (notice: Notice) => void) {
    this.#names = (['speed', 'yawRate'] as const).filter((sensor) => settings[sensor] !== undefined);
    this.#can = new CanSensors(settings, drop);
    this.ubx = new UbxSensors(settings, drop);
    this.#monitor = new SensorMonitor(this.#names, this.#can.lacksYawRateSign);
    this.#drop = drop;
    this.#notify = notify;
  }

  addEpoch(epoch: Epoch): void {
    this.#monitor.addEpoch(epoch);
  }

  /** Call once the receiver's bytes of this tick have been read. */
  step({ atMs, can = [] }: Pick<Tick, 'atMs' | 'can'>, estimate?: MotionEstimate): SensorStep {
    if (this.#names.length === 0) return NOTHING;
    const heard = this.#can.read(can);
    for (const reading of this.ubx.take()) heard.push(this.#can.directed(reading));
    const readings = this.#admit(heard);
    const changes = this.#monitor.step(atMs, estimate);
    if (changes.length === 0) return { readings, excluded: [] };
    for (const change of changes) this.#notify(noticeOf(change));
    const excluded = changes
      .filter((change) => isFaulty(change) && change.state !== 'silent' && change.state !== 'wheel-left-out')
      .map(({ sensor, state }) => ({ sensor, wereUsed: state !== 'jumped' }));
    return { readings: readings.filter(({ sensor }) => excluded.every((each) => each.sensor !== sensor)), excluded };
  }

  /** The other cars have shown this sensor to be wrong. */
  contradict(sensor: SensorName): void {
    this.#monitor.contradict(sensor);
  }

  /** The sensors' part of the health record. It is empty if no sensor is configured. */
  health(): { readonly sensors?: SensorsHealth } {
    return this.#names.length > 0 ? { sensors: this.#monitor.health() } : {};
  }

  #admit(heard: readonly SensorReading[]): SensorReading[] {
    const { counts } = this;
    const readings: SensorReading[] = [];
    for (const reading of heard) {
      if (reading.sensor === 'speed') counts.speedReadings = (counts.speedReadings ?? 0) + 1;
      else counts.yawRateReadings = (counts.yawRateReadings ?? 0) + 1;
      const admitted = this.#monitor.admit(reading);
      if (admitted) readings.push(admitted);
      else this.#drop(`${SENSOR_WORDS[reading.sensor]}-left-out`);
    }
    return readings;
  }
}

export function isSensorFault({ level, event }: Notice): boolean {
  return level === 'warn' && Object.values(SENSOR_WORDS).some((word) => event.startsWith(`${word}-`));
}

function noticeOf(change: SensorHealth): Notice {
  const { sensor, state, detail } = change;
  const event = `${SENSOR_WORDS[sensor]}-${state}`;
  if (isFaulty(change)) return { level: 'warn', event, message: `${detail}; it is left out` };
  return { level: 'info', event, message: state === 'ok' ? detail : `${detail}, but is in use again` };
}
