// LLC with SNAP (IEEE 802.2, RFC 1042), which carries an EtherType in an 802.11 frame.
import type { BitWriter } from './bits.ts';
import type { ByteCursor } from './cursor.ts';
import { readEtherType } from './ethernet.ts';
import type { SkipReason } from './skip-reason.ts';

const SNAP_HEADER = 0xaaaa03000000;

/** Null if GeoNetworking follows. */
export function readLlc(cursor: ByteCursor): SkipReason | null {
  // 802.11 also lets a station in the 5.9 GHz band send the bare EtherType.
  if (cursor.u48() !== SNAP_HEADER && !cursor.overrun) cursor.skip(-6);
  return readEtherType(cursor);
}

/** All but the EtherType. */
export function writeLlc(out: BitWriter): void {
  out.write(SNAP_HEADER, 48);
}
