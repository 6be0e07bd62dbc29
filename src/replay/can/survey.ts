// What a first reading of a CAN log tells: where its clock steps, and how the car moved by that clock.
import type { CanFrame } from '../../../drivers/driver.ts';
import type { CanSensors } from '../../runtime/vehicle/can-sensors.ts';
import type { SensorName } from '../../runtime/vehicle/reading.ts';

/** Several buses are logged in batches, which overlap by less than this. */
const MAX_BACKWARD_MS = 1000;
/** Three periods of the slowest sensor. A longer gap may be a step of the clock. */
const MAX_GAP_MS = 3000;
/** Later frames keep the offset of the last segment. */
const MAX_SEGMENTS = 1000;
/** A car's motion is smooth over this time. */
const GRID_MS = 250;
/** A day and a half, in 4 MiB. The offset of a longer segment is found from that much. */
const MAX_GRID_POINTS = 1 << 19;

/** The running integral of a signal, which gives its mean over any interval in two look-ups. */
class Trace {
  readonly #sums = [0];
  #fromMs = Number.NaN;
  #atMs = Number.NaN;
  #value = 0;
  #sum = 0;

  add(atMs: number, value: number): void {
    if (Number.isNaN(this.#fromMs)) [this.#fromMs, this.#atMs] = [atMs, atMs];
    if (atMs < this.#atMs) return;
    const mean = (this.#value + value) / 2;
    const sums = this.#sums;
    for (let ms = this.#fromMs + GRID_MS * sums.length; ms <= atMs && sums.length < MAX_GRID_POINTS; ms += GRID_MS) {
      sums.push(this.#sum + mean * (ms - this.#atMs));
    }
    this.#sum += mean * (atMs - this.#atMs);
    this.#atMs = atMs;
    this.#value = value;
  }

  /** NaN outside the trace. */
  mean(fromMs: number, toMs: number): number {
    return (this.#sumAt(toMs) - this.#sumAt(fromMs)) / (toMs - fromMs);
  }

  #sumAt(atMs: number): number {
    const place = (atMs - this.#fromMs) / GRID_MS;
    const index = Math.floor(place);
    if (!(index >= 0 && index + 1 < this.#sums.length)) return Number.NaN;
    return this.#sums[index] + (place - index) * (this.#sums[index + 1] - this.#sums[index]);
  }
}

/** A run of the log in which its clock does not step. */
export interface CanSegment extends Readonly<Record<SensorName, Trace>> {
  /** Counts the wanted frames from 0. */
  readonly firstFrame: number;
  readonly fromMs: number;
  toMs: number;
}

export class CanSurvey {
  readonly segments: CanSegment[] = [];
  readonly #sensors: CanSensors;
  #frames = 0;

  constructor(sensors: CanSensors) {
    this.#sensors = sensors;
  }

  add(frames: readonly CanFrame[]): void {
    let segment = this.segments.at(-1);
    let from = 0;
    for (let index = 0; index < frames.length; index++) {
      const { arrivalMs } = frames[index];
      const stepMs = arrivalMs - (segment?.toMs ?? Infinity);
      if (segment && stepMs >= -MAX_BACKWARD_MS && stepMs <= MAX_GAP_MS) {
        if (stepMs > 0) segment.toMs = arrivalMs;
      } else if (this.segments.length < MAX_SEGMENTS) {
        this.#trace(frames.slice(from, index));
        from = index;
        segment = this.#begin(this.#frames + index, arrivalMs);
      }
    }
    this.#trace(frames.slice(from));
    this.#frames += frames.length;
  }

  #begin(firstFrame: number, fromMs: number): CanSegment {
    const segment = { firstFrame, fromMs, toMs: fromMs, speed: new Trace(), yawRate: new Trace() };
    this.segments.push(segment);
    this.#sensors.forget();
    return segment;
  }

  #trace(frames: readonly CanFrame[]): void {
    const segment = this.segments[this.segments.length - 1];
    for (const { sensor, atMs, value } of this.#sensors.read(frames)) {
      if (sensor === 'speed') segment.speed.add(atMs, Math.abs(value));
      else segment.yawRate.add(atMs, value);
    }
  }
}
