// The Per-Packet Information header (CACE PPI 1.0), which Kismet and AirPcap write in place of radiotap.
import type { ByteCursor } from '../cursor.ts';
import type { LinkInfo } from './info.ts';

const FIXED_BYTES = 8;
const FIELD_HEADER_BYTES = 4;
const FIELDS_ARE_ALIGNED = 0x01;
const COMMON_FIELD = { type: 2, bytes: 20 } as const;
const FLAG = { fcs: 0x01, badFcs: 0x04, phyError: 0x08 } as const;

/** Gives the link type of what follows, and leaves the cursor there. Null if the header is malformed. */
export function readPpi(cursor: ByteCursor, link: LinkInfo): number | null {
  const start = cursor.at;
  const version = cursor.u8();
  const flags = cursor.u8();
  const end = start + cursor.u16le();
  const linkType = cursor.i32le();
  if (version !== 0 || end < start + FIXED_BYTES || end > cursor.end) return null;
  while (cursor.at + FIELD_HEADER_BYTES <= end) {
    const type = cursor.u16le();
    const length = cursor.u16le();
    const nextAt = cursor.at + length;
    if (nextAt > end) return null;
    if (type === COMMON_FIELD.type && length >= COMMON_FIELD.bytes) readCommonField(cursor, link);
    cursor.at = nextAt;
    if (flags & FIELDS_ARE_ALIGNED) cursor.align(4, start);
  }
  cursor.at = end;
  return linkType;
}

function readCommonField(cursor: ByteCursor, link: LinkInfo): void {
  cursor.skip(8); // TSF timer
  const flags = cursor.u16le();
  link.endsInFcs = (flags & FLAG.fcs) !== 0;
  link.damaged = (flags & (FLAG.badFcs | FLAG.phyError)) !== 0;
  cursor.skip(2); // rate
  link.frequencyMhz = cursor.u16le() || null;
  cursor.skip(2 + 2); // channel flags, frequency hopping
  link.notePower((cursor.u8() << 24) >> 24);
}
