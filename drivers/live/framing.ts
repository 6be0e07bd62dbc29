// What the radio's drivers must be told about frames, since they parse none themselves.
import type { CapturedFrame } from '../driver.ts';

export interface RadioFraming {
  /** The address of whoever put a frame on the air or, for other people's traffic, the reason to drop it. */
  senderOf(frame: CapturedFrame): number | string;
  /** Gives an Ethernet frame the radiotap and 802.11 headers that a monitor interface wants. */
  forMonitor(frame: Uint8Array): Uint8Array;
}

/** Takes every frame, as if from one sender, and sends frames as they are given. */
export const NO_FRAMING: RadioFraming = { senderOf: () => 0, forMonitor: (frame) => frame };
