// Lets a pcap handle be closed when no frame will ever come again. docs/service.md gives the whole reason.
//
// The binding frees a handle only after libpcap has seen the request, and libpcap looks for it only after a frame.
// On an idle or deleted interface the socket and its ring would stay for good. But the ring is memory that the kernel
// shares with us for writing, in a layout that is part of its stable interface (packet(7), TPACKET_V2). So we can
// leave an empty frame there ourselves.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';

const PAGE_BYTES = 4096;
/** TPACKET_ALIGNMENT: every slot begins at a multiple of this. */
const SLOT_ALIGNMENT = 16;
/** TP_STATUS_USER, with no flag that would make libpcap move bytes to insert a VLAN tag. */
const HOLDS_A_FRAME = 1;
/** Past the slot's headers, and inside the smallest slot. */
const FRAME_OFFSET = 80;

interface Mapping {
  readonly inode: string;
  readonly start: number;
  readonly end: number;
}

/** The inodes of the sockets whose rings this process has mapped. */
export function ringInodes(): string[] {
  return mappedRings().map(({ inode }) => inode);
}

/** Spoils whatever the ring holds. Does nothing if the ring has gone, or if the system forbids it. */
export function fillRing(inode: string): void {
  let memory: number | undefined;
  try {
    // Looked up afresh, and only this thread unmaps rings, so the addresses cannot be stale.
    const ring = mappedRings().find((mapping) => mapping.inode === inode);
    if (!ring || !Number.isSafeInteger(ring.end)) return;
    memory = openSync('/proc/self/mem', 'r+');
    const page = emptyFrames();
    for (let at = ring.start; at + PAGE_BYTES <= ring.end; at += PAGE_BYTES) writeSync(memory, page, 0, PAGE_BYTES, at);
  } catch {
    // The handle then stays open, which its owner sees.
  } finally {
    if (memory !== undefined) closeSync(memory);
  }
}

/** Only mappings that are writable, shared, and of a packet socket: nothing else is ever written to. */
function mappedRings(): Mapping[] {
  const read = (name: string): string => readFileSync(`/proc/self/${name}`, 'latin1');
  // Read only for a ring: where packet sockets are a module, the table comes with the first of them.
  const isPacketSocket = (inode: string): boolean => RegExp(` ${inode} *$`, 'm').test(read('net/packet'));
  return [...read('maps').matchAll(/^(\w+)-(\w+) rw-s .* socket:\[(\d+)\]$/gm)]
    .map(([, start, end, inode]) => ({ inode, start: Number.parseInt(start, 16), end: Number.parseInt(end, 16) }))
    .filter(({ inode }) => isPacketSocket(inode));
}

/** Reads as a `tpacket2_hdr` of length zero wherever a slot may begin, in either byte order and word size. */
function emptyFrames(): Uint8Array {
  const page = new ArrayBuffer(PAGE_BYTES);
  const [words, halfWords] = [new Uint32Array(page), new Uint16Array(page)];
  for (let at = 0; at < PAGE_BYTES; at += SLOT_ALIGNMENT) {
    words[at / 4] = HOLDS_A_FRAME;
    halfWords[(at + 12) / 2] = FRAME_OFFSET;
  }
  return new Uint8Array(page);
}
