// Writes classic pcap, little-endian with microseconds: the header, then any number of records.
import { FILE_HEADER_BYTES, PCAP_MAGIC, RECORD_HEADER_BYTES } from './pcap.ts';

/** libpcap's own maximum. */
const SNAP_BYTES = 262_144;

export function pcapHeader(linkType: number): Uint8Array {
  const header = Buffer.alloc(FILE_HEADER_BYTES);
  header.writeUInt32LE(PCAP_MAGIC.microseconds, 0);
  header.writeUInt16LE(2, 4); // version 2.4
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(SNAP_BYTES, 16);
  header.writeUInt32LE(linkType, 20);
  return header;
}

/** `timeMs` counts from 1970, and is rounded to the microsecond. The format cannot hold an earlier time. */
export function pcapRecord(timeMs: number, frame: Uint8Array, originalLength = frame.length): Uint8Array {
  const timeUs = Math.max(0, Math.round(timeMs * 1000));
  const record = Buffer.allocUnsafe(RECORD_HEADER_BYTES + frame.length);
  record.writeUInt32LE(Math.floor(timeUs / 1e6) >>> 0, 0);
  record.writeUInt32LE(timeUs % 1e6, 4);
  record.writeUInt32LE(frame.length, 8);
  record.writeUInt32LE(originalLength, 12);
  record.set(frame, RECORD_HEADER_BYTES);
  return record;
}
