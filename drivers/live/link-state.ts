// Whether a network interface is there and up, without opening it.
//
// /sys/class/net would be plainer, but it shows the namespace that mounted it, which need not be ours.
import { readFileSync } from 'node:fs';

export type LinkState = 'absent' | 'down' | 'up';

/** libpcap's name for all interfaces at once. */
export const ALL_INTERFACES = 'any';

const ARPHRD_CAN = 280;
const IFF_UP = 1;

/** The index tells an interface from an earlier one of the same name. It is known only while the link is up. */
export function examineLink(name: string): { state: LinkState; index?: number } {
  if (name === ALL_INTERFACES) return { state: 'up' };
  // The kernel joins an interface to the all-hosts group exactly while it is up, whether or not it has an address.
  const groups = readText('/proc/self/net/igmp');
  for (const [, index, member] of groups?.matchAll(/^(\d+)\t([^\s:]+)/gm) ?? []) {
    if (member === name) return { state: 'up', index: Number(index) };
  }
  const interfaces = readText('/proc/self/net/dev');
  if (interfaces?.split('\n').every((line) => !line.trimStart().startsWith(`${name}:`))) return { state: 'absent' };
  // An interface too narrow for IP, as CAN's is, joins no group.
  if (readAttribute(name, 'type') === ARPHRD_CAN) {
    return readAttribute(name, 'flags') & IFF_UP
      ? { state: 'up', index: readAttribute(name, 'ifindex') }
      : { state: 'down' };
  }
  // A kernel without multicast cannot tell. Opening the interface then will.
  return { state: groups === null ? 'up' : 'down' };
}

function readAttribute(name: string, attribute: string): number {
  return Number(readText(`/sys/class/net/${name}/${attribute}`));
}

function readText(path: string): string | null {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return null;
  }
}
