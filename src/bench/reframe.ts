// Puts a captured frame into the link layer of the interface that will play it.
import { type CapturedFrame, LINK_TYPE } from '../../drivers/driver.ts';
import { BitWriter } from '../wire/bits.ts';
import { ByteCursor } from '../wire/cursor.ts';
import { toRadiotapFrame } from '../wire/frame.ts';
import { writeEthernet } from '../wire/link/ethernet.ts';
import { readLink } from '../wire/link/link.ts';

/** Null for a frame that cannot be carried over. */
export function reframe(frame: CapturedFrame, linkType: number): Uint8Array | null {
  if (frame.linkType === linkType) return frame.bytes;
  const ethernet = frame.linkType === LINK_TYPE.ethernet ? frame.bytes : toEthernet(frame);
  return ethernet && linkType === LINK_TYPE.radiotap ? toRadiotapFrame(ethernet, { rssiDbm: null }) : ethernet;
}

function toEthernet(frame: CapturedFrame): Uint8Array | null {
  const cursor = new ByteCursor(frame.bytes);
  const link = readLink(cursor, frame);
  // Ethernet could not say that a frame was damaged, or was the recording unit's own.
  if (typeof link === 'string' || link.transmitted) return null;
  const out = new BitWriter();
  writeEthernet(out, link.mac);
  return Buffer.concat([out.finish(), frame.bytes.subarray(cursor.at, cursor.end)]);
}
