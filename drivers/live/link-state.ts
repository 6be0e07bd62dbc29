// Whether a network interface is there and up, without opening it.
//
// /sys/class/net would be plainer, but it shows the namespace that mounted it, which need not be ours.
import { readFileSync } from 'node:fs';

export type LinkState = 'absent' | 'down' | 'up';

/** libpcap's name for all interfaces at once. */
export const ALL_INTERFACES = 'any';

/** The index tells an interface from an earlier one of the same name. It is known only while the link is up. */
export function examineLink(name: string): { state: LinkState; index?: number } {
  if (name === ALL_INTERFACES) return { state: 'up' };
  // The kernel joins an interface to the all-hosts group exactly while it is up, whether or not it has an address.
  const groups = readTable('igmp');
  for (const [, index, member] of groups?.matchAll(/^(\d+)\t([^\s:]+)/gm) ?? []) {
    if (member === name) return { state: 'up', index: Number(index) };
  }
  const interfaces = readTable('dev');
  if (interfaces?.split('\n').every((line) => !line.trimStart().startsWith(`${name}:`))) return { state: 'absent' };
  // A kernel without multicast cannot tell. Opening the interface then will.
  return { state: groups === null ? 'up' : 'down' };
}

function readTable(name: string): string | null {
  try {
    return readFileSync(`/proc/self/net/${name}`, 'utf8');
  } catch {
    return null;
  }
}
