// What the car's own sensors said, whichever bus or port it came by.
import type { SensorName } from '../../positioning/inputs.ts';

export type { SensorName };

export interface SensorReading {
  readonly sensor: SensorName;
  /** On the driver's clock. */
  readonly atMs: number;
  /** Speed in m/s, negative in reverse if the source tells the direction. Yaw rate in rad/s, positive to the left. */
  readonly value: number;
  /** A gear signal has given this speed its sign. Without it, a positive speed may be one in reverse. */
  readonly isDirected?: boolean;
}
