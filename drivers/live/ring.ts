// Lets a pcap handle be closed when no frame will ever come again.
//
// The binding frees a handle only after libpcap has seen the request, and libpcap looks for it only after a frame.
// On an idle or deleted interface the socket and its ring would stay for good. But the ring is memory that we share
// with the kernel, in which a slot holds a frame if its first word is 1. So we can put the last frame there ourselves.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';

/** A page of words that are all 1 reads as one-byte frames, wherever the slots begin. */
const FRAMES = new Uint32Array(1024).fill(1);

/** This process's packet rings, by their sockets' inodes: where each begins and ends. */
export function mappedRings(): Map<string, readonly [number, number]> {
  const lines = readFileSync('/proc/self/maps', 'latin1').matchAll(/^(\w+)-(\w+) rw-s .* socket:\[(\d+)\]$/gm);
  return new Map(
    Array.from(lines, ([, start, end, inode]) => [inode, [Number.parseInt(start, 16), Number.parseInt(end, 16)]]),
  );
}

/** Spoils whatever the ring holds. Does nothing if the ring has gone. */
export function fillRing(inode: string): void {
  const [start, end] = mappedRings().get(inode) ?? [0, 0];
  const memory = openSync('/proc/self/mem', 'r+');
  try {
    for (let at = start; at < end; at += FRAMES.byteLength) writeSync(memory, FRAMES, 0, FRAMES.byteLength, at);
  } finally {
    closeSync(memory);
  }
}
