// Keeps count of when the car's sensors were faulty, and why.
import type { SensorFault, Sensors } from '../../pages/report-data.ts';
import type { Health } from '../../runtime/report.ts';
import { isFaulty } from '../../runtime/vehicle/monitor.ts';

export class SensorTally {
  /** One for each sensor and kind of fault. */
  readonly #faults = new Map<string, SensorFault>();
  #lookedS = 0;

  look({ sensors = {} }: Health, atS: number): void {
    for (const health of Object.values(sensors).filter(isFaulty)) {
      const key = `${health.sensor} ${health.state}`;
      const fault = this.#faults.get(key) ?? { ...health, firstS: atS, durationS: 0 };
      this.#faults.set(key, { ...fault, durationS: fault.durationS + atS - this.#lookedS });
    }
    this.#lookedS = atS;
  }

  finish({ sensors, calibration }: Health): Sensors | null {
    return sensors ? { sensors, calibration, faults: [...this.#faults.values()] } : null;
  }
}
