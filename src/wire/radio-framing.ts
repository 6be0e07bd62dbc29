// The live radio's view of frames. It is the decoder's own, so whatever is read from a file is also read live.
import type { RadioFraming } from '../../drivers/live/framing.ts';
import { toRadiotapFrame } from './frame.ts';
import { senderOf } from './link/link.ts';

export const RADIO_FRAMING: RadioFraming = {
  senderOf,
  forMonitor: (frame) => toRadiotapFrame(frame, { rssiDbm: null }),
};
