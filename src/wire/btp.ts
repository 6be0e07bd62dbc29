// The Basic Transport Protocol (ETSI EN 302 636-5-1). BTP-A and BTP-B both begin with the destination port.
import type { BitWriter } from './bits.ts';
import type { ByteCursor } from './cursor.ts';
import type { SkipReason } from './skip-reason.ts';

export const BTP_HEADER_BYTES = 4;
const CAM_PORT = 2001;

/** Null if a CAM follows. */
export function readBtp(cursor: ByteCursor): SkipReason | null {
  const port = cursor.u16();
  cursor.skip(2); // source port, or destination port info
  if (cursor.overrun) return 'truncated-frame';
  return port === CAM_PORT ? null : 'not-cam';
}

export function writeBtp(out: BitWriter): void {
  out.write(CAM_PORT, 16);
  out.write(0, 16);
}
