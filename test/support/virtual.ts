// Virtual devices for a test.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { VirtualDevices } from '../../drivers/virtual/devices.ts';
import { hasTool, isRoot, ROOT } from './environment.ts';

export const hasVirtualDevices =
  isRoot &&
  ['socat', 'ip', 'nsenter'].every(hasTool) &&
  existsSync('/dev/net/tun') &&
  spawnSync('unshare', ['--net', '--mount', 'true']).status === 0;

export const hasPcap = existsSync(join(ROOT, 'node_modules/pcap'));

/** Devices that are removed when the calling test ends. */
export async function virtualDevices() {
  const devices = await VirtualDevices.create();
  onTestFinished(() => devices.close());
  return devices;
}

/** Gathers a child's output as it comes. `ended` gives its exit code. */
export function watch(child) {
  const seen = { stdout: '', stderr: '', ended: new Promise((resolve) => child.on('close', resolve)) };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (text) => {
      seen[name] += text;
    });
  }
  return seen;
}
