// `peerfix replay` as a whole process.
import { spawnSync } from 'node:child_process';

const RUNS = 7;

/** The median of several runs that print to a pipe. `cli` is the path of dist/cli.js. */
export function measureReplay(cli: string, folder: string): Record<string, number> {
  let driveS = 0;
  const timesS = Array.from({ length: RUNS }, () => {
    const startMs = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, [cli, 'replay', folder], { maxBuffer: 2 ** 28 });
    const elapsedS = (performance.now() - startMs) / 1000;
    if (status !== 0) throw new Error(stderr.toString().trim());
    driveS = (stdout.toString().split('\n').length - 1) / 10;
    return elapsedS;
  });
  const wallS = timesS.sort((a, b) => a - b)[RUNS >> 1];
  return { driveS, wallS, timesRealTime: driveS / wallS };
}
