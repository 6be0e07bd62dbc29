// Speed and yaw rate from a u-blox receiver's ESF-MEAS, at the times that their tags tell.
import type { UbxMessage } from '../../wire/ubx/scanner.ts';
import { readSensors } from '../../wire/ubx/sensors.ts';
import type { SensorReading } from './reading.ts';

/** Ten times the drift of a poor crystal. */
const MAX_DRIFT = 0.001;
/** A sample that seems later than this has a clock that has stepped or wrapped. */
const MAX_DELAY_MS = 2000;
/** Several seconds of samples, so that no bend or bump passes for gravity. */
const GRAVITY_SAMPLES = 200;
/** The cosine of 37°. An axis that is further from the vertical is not taken for it. */
const MIN_UPRIGHT_SHARE = 0.8;

export class UbxSensors {
  readonly #clocks = { speed: new TagClock(), yawRate: new TagClock() };
  /** The mean specific force, which points up. */
  readonly #upMps2 = [0, 0, 0];
  #forces = 0;
  /** The module may be mounted upside down or on its edge. */
  #vertical = { axis: 2, sign: 1 };

  /** Wheel ticks give no speed: the message states neither their size nor how they are counted. */
  read({ payload, arrivalMs }: UbxMessage): { readings: SensorReading[]; hasTicks: boolean } {
    const { tagMs, turnRadPerS, forceMps2, speedMps, hasTicks } = readSensors(payload);
    this.#feelGravity(forceMps2);
    const turn = turnRadPerS[this.#vertical.axis];
    const values = { speed: speedMps, yawRate: turn === undefined ? undefined : this.#vertical.sign * turn };
    const readings = (['speed', 'yawRate'] as const).flatMap((sensor) => {
      const value = values[sensor];
      return value === undefined ? [] : { sensor, atMs: this.#clocks[sensor].place(tagMs, arrivalMs), value };
    });
    return { readings, hasTicks };
  }

  #feelGravity(forceMps2: readonly (number | undefined)[]): void {
    if (forceMps2.includes(undefined)) return;
    const up = this.#upMps2;
    this.#forces = Math.min(GRAVITY_SAMPLES, this.#forces + 1);
    for (const axis of up.keys()) up[axis] += ((forceMps2[axis] ?? 0) - up[axis]) / this.#forces;
    const axis = up.findIndex((value) => Math.abs(value) > MIN_UPRIGHT_SHARE * Math.hypot(...up));
    if (axis >= 0) this.#vertical = { axis, sign: Math.sign(up[axis]) };
  }
}

/** Ties time tags to the driver's clock by the least delayed of the recent samples. */
class TagClock {
  #offsetMs = Infinity;
  #tagMs = Infinity;
  #atMs = -Infinity;

  /** Never after the arrival, and never before the previous sample. */
  place(tagMs: number, arrivalMs: number): number {
    const sampleMs = arrivalMs - tagMs;
    const goesOn = tagMs > this.#tagMs && sampleMs - this.#offsetMs < MAX_DELAY_MS;
    this.#offsetMs = goesOn ? Math.min(sampleMs, this.#offsetMs + MAX_DRIFT * (tagMs - this.#tagMs)) : sampleMs;
    this.#tagMs = tagMs;
    this.#atMs = Math.max(this.#atMs, tagMs + this.#offsetMs);
    return this.#atMs;
  }
}
