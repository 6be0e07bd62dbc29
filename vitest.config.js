import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The pcap addon loads in only one thread of a process.
    pool: 'forks',
    // Many tests mostly wait, so two cores get two workers, not the default one.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // A guard against hangs, not a measure of speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
