// Puts a captured frame into the link layer of the interface that will play it.
import { type CapturedFrame, LINK_TYPE } from '../../drivers/driver.ts';
import { BitWriter } from '../wire/bits.ts';
import { ByteCursor } from '../wire/cursor.ts';
import { writeEthernet } from '../wire/ethernet.ts';
import { toRadiotapFrame } from '../wire/frame.ts';
import { readIeee80211 } from '../wire/ieee80211.ts';
import { readLlc } from '../wire/llc.ts';
import { readRadiotap } from '../wire/radiotap.ts';

const FCS_BYTES = 4;

/** Null for a frame that cannot be carried over. */
export function reframe(frame: CapturedFrame, linkType: number): Uint8Array | null {
  if (frame.linkType === linkType) return frame.bytes;
  const ethernet = frame.linkType === LINK_TYPE.ethernet ? frame.bytes : toEthernet(frame);
  return ethernet && linkType === LINK_TYPE.radiotap ? toRadiotapFrame(ethernet, { rssiDbm: null }) : ethernet;
}

function toEthernet({ linkType, bytes }: CapturedFrame): Uint8Array | null {
  const cursor = new ByteCursor(bytes);
  const radio = linkType === LINK_TYPE.radiotap ? readRadiotap(cursor) : undefined;
  // Ethernet could not say that a frame was damaged, or was the recording unit's own.
  if (radio === null || radio?.damaged || radio?.transmitted) return null;
  const link = readIeee80211(cursor, radio?.padded ?? false);
  if (typeof link === 'string' || readLlc(cursor) !== null) return null;
  const out = new BitWriter();
  writeEthernet(out, link.mac);
  return Buffer.concat([out.finish(), bytes.subarray(cursor.at, bytes.length - (radio?.endsInFcs ? FCS_BYTES : 0))]);
}
