// Puts one of our own Ethernet frames into a security envelope. Only GeoNetworking's basic header stays outside.
import { BASIC_HEADER_BYTES } from './geonetworking.ts';
import { join } from './ieee1609/oer-writer.ts';

const ETHERNET_BYTES = 14;
/** The basic header's first byte: version 1, and a secured packet next. */
const SECURED_NEXT = 0x12;

export function secureFrame(frame: Uint8Array, sign: (payload: Uint8Array) => Uint8Array): Uint8Array {
  const payloadAt = ETHERNET_BYTES + BASIC_HEADER_BYTES;
  const secured = join(frame.subarray(0, payloadAt), sign(frame.subarray(payloadAt)));
  secured[ETHERNET_BYTES] = SECURED_NEXT;
  return secured;
}
