// How long a captured frame was on the air, whatever headers the capture took away or added.
import { type CapturedFrame, LINK_TYPE } from '../../../drivers/driver.ts';
import { ByteCursor } from '../cursor.ts';
import { ETHERNET_HEADER_BYTES } from './ethernet.ts';
import { FCS_BYTES, readLink } from './link.ts';

/** An 802.11 QoS header and LLC/SNAP. */
const AIR_HEADER_BYTES = 26 + 8;

/** A capture that kept the FCS has it counted twice: one symbol too many at most. */
export function bytesOnAir(frame: CapturedFrame): number {
  return frame.originalLength - addedBytes(frame) + FCS_BYTES;
}

function addedBytes(frame: CapturedFrame): number {
  const { linkType, bytes } = frame;
  if (linkType === LINK_TYPE.ieee80211) return 0;
  if (linkType === LINK_TYPE.ethernet) return ETHERNET_HEADER_BYTES - AIR_HEADER_BYTES;
  // Both state their own length in the same place.
  if (linkType === LINK_TYPE.radiotap || linkType === LINK_TYPE.ppi) return bytes[2] | (bytes[3] << 8);
  const cursor = new ByteCursor(bytes);
  return typeof readLink(cursor, frame) === 'string' ? 0 : cursor.at - AIR_HEADER_BYTES;
}
