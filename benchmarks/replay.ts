// `peerfix replay` as a whole process.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const RUNS = 7;

/** The median of several runs that print to a pipe, with the drive's sensors if it has a vehicle.toml. */
export function measureReplay(cli: string, folder: string): Record<string, number> {
  const config = join(folder, 'vehicle.toml');
  const args = [cli, 'replay', folder, ...(existsSync(config) ? ['--config', config] : [])];
  let driveS = 0;
  const timesS = Array.from({ length: RUNS }, () => {
    const startMs = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { maxBuffer: 2 ** 28 });
    const elapsedS = (performance.now() - startMs) / 1000;
    if (status !== 0) throw new Error(stderr.toString().trim());
    driveS = (stdout.toString().split('\n').length - 1) / 10;
    return elapsedS;
  });
  const wallS = timesS.sort((a, b) => a - b)[RUNS >> 1];
  return { driveS, wallS, timesRealTime: driveS / wallS };
}
