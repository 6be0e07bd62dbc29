// What the live driver asks of each of its devices.

/** How often a device is checked. This also bounds the spin of an unplugged serial port. */
export const CHECK_MS = 100;

export interface Device {
  /** Reports the device's state, and reopens it if need be. Devices count these calls to measure silence, so a
   * stall of our own is not blamed on them. */
  check(): void;
  close(): void;
}
