// The tests form two projects. A file named NAME.slow.test.ts is in `slow`, and any other test file is in `quick`.
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: [SLOW] } },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
    ],
    // Files share a worker's modules, so that each module is loaded and optimised once, not once for each file.
    isolate: false,
    // The tests start hundreds of processes and reach no other host. Each would first parse the host's extra CAs.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // Node imports the code itself. Vite's runner reads every imported name through a getter, which slows the filter.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    execArgv: ['--import', new URL('test/support/typescript-loader.js', import.meta.url).href],
    // On Node 20, vitest reports each import for its watch mode, and fails if a file ends before the answer has come.
    onUnhandledError: ({ message }) => !message?.includes('"ensureModuleGraphEntry" was pending'),
    // The pcap addon loads in only one thread of a process.
    pool: 'forks',
    // Many tests mostly wait, so two cores get two workers, not the default one.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    unstubEnvs: true,
    // A guard against hangs, not a measure of speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
