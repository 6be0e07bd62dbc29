import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { runJobs } from '../../src/analysis/pool.ts';
import { ROOT, scratchFolder } from '../support/environment.ts';

async function results(handler, jobs, threads) {
  const outfile = join(scratchFolder(), 'job.worker.mjs');
  const contents = `import { serveJobs } from './src/analysis/pool.ts'; serveJobs(${handler});`;
  buildSync({ stdin: { contents, resolveDir: ROOT }, outfile, bundle: true, platform: 'node', format: 'esm' });
  const all = [];
  for await (const result of runJobs(pathToFileURL(outfile), jobs, threads)) all.push(result);
  return all;
}

describe('the worker pool', () => {
  it('gives results in the order of the jobs, whichever ends first', async () => {
    const waitsMs = [150, 0, 40, 1, 2];
    expect(await results('(ms) => new Promise((done) => setTimeout(done, ms, ms))', waitsMs, 3)).toEqual(waitsMs);
  });

  it('throws what a job throws', async () => {
    const handler = '(job) => { if (job === 2) throw new Error("job 2 broke"); return job; }';
    await expect(results(handler, [1, 2, 3, 4], 2)).rejects.toThrow('job 2 broke');
  });
});
