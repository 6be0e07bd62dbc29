// Ethernet II, which is how Linux presents an OCB interface.
import type { BitWriter } from '../bits.ts';
import type { ByteCursor } from '../cursor.ts';
import type { LinkInfo } from './info.ts';

export const ETHER_TYPE = {
  geoNetworking: 0x8947,
  ipv4: 0x0800,
  ipv6: 0x86dd,
  vlan: 0x8100,
  outerVlan: 0x88a8,
} as const;
export const ETHERNET_HEADER_BYTES = 14;
export const BROADCAST_MAC = 0xffffffffffff;

/** Gives the EtherType. */
export function readEthernet(cursor: ByteCursor, link: LinkInfo): number {
  cursor.skip(6);
  link.mac = cursor.u48();
  return cursor.u16();
}

/** Gives the EtherType behind any VLAN tags. */
export function skipVlanTags(cursor: ByteCursor, etherType: number): number {
  let type = etherType;
  while (type === ETHER_TYPE.vlan || type === ETHER_TYPE.outerVlan) {
    cursor.skip(2);
    type = cursor.u16();
  }
  return type;
}

export function writeEthernet(out: BitWriter, mac: number): void {
  out.write(BROADCAST_MAC, 48);
  out.write(mac, 48);
  out.write(ETHER_TYPE.geoNetworking, 16);
}
