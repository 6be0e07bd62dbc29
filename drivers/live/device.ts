// What the live driver asks of each of its devices.

export interface Device {
  /**
   * Reports the device's state, and reopens it if need be. It is called after each step. Devices measure silence in
   * calls, so that a stall of our own is not blamed on them.
   */
  check(): void;
  close(): void;
}
