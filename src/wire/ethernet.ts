// Ethernet II, which is how Linux presents an OCB interface.
import type { BitWriter } from './bits.ts';
import type { ByteCursor } from './cursor.ts';
import type { SkipReason } from './skip-reason.ts';

const ETHER_TYPE_GEONETWORKING = 0x8947;
export const BROADCAST_MAC = 0xffffffffffff;
const ETHER_TYPE_VLAN = 0x8100;
const ETHER_TYPE_OUTER_VLAN = 0x88a8;

/** What a link layer knows about the sender. */
export interface LinkHeader {
  /** The station whose radio sent this very frame. */
  readonly mac: number;
  /** That station passed on another's frame. */
  readonly relayed: boolean;
}

/** Leaves the cursor at the GeoNetworking header. */
export function readEthernet(cursor: ByteCursor): LinkHeader | SkipReason {
  cursor.skip(6);
  const mac = cursor.u48();
  return readEtherType(cursor) ?? { mac, relayed: false };
}

/** Null if GeoNetworking follows. */
export function readEtherType(cursor: ByteCursor): SkipReason | null {
  let type = cursor.u16();
  while (type === ETHER_TYPE_VLAN || type === ETHER_TYPE_OUTER_VLAN) {
    cursor.skip(2);
    type = cursor.u16();
  }
  if (cursor.overrun) return 'truncated-frame';
  return type === ETHER_TYPE_GEONETWORKING ? null : 'not-geonetworking';
}

export function writeEthernet(out: BitWriter, mac: number): void {
  out.write(BROADCAST_MAC, 48);
  out.write(mac, 48);
  out.write(ETHER_TYPE_GEONETWORKING, 16);
}
