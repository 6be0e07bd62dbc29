// Whether a network interface is there and up, without opening it.
//
// /sys/class/net would be plainer, but it shows the namespace that mounted it, which need not be ours.
import { readFileSync } from 'node:fs';

export type LinkState = 'absent' | 'down' | 'up';

export function linkState(name: string): LinkState {
  // The kernel joins an interface to the all-hosts group exactly while it is up, whether or not it has an address.
  const groups = readTable('igmp');
  if (groups?.split('\n').some((line) => line.split(/[\s:]+/)[1] === name && /^\d/.test(line))) return 'up';
  const interfaces = readTable('dev');
  if (interfaces?.split('\n').every((line) => !line.trimStart().startsWith(`${name}:`))) return 'absent';
  // A kernel without multicast cannot tell. Opening the interface then will.
  return groups === null ? 'up' : 'down';
}

function readTable(name: string): string | null {
  try {
    return readFileSync(`/proc/self/net/${name}`, 'utf8');
  } catch {
    return null;
  }
}
