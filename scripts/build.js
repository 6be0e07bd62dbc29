// Bundles the command line into dist/. Each command is a chunk of its own, so it loads only what it uses.
import { readdirSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';

// A file named NAME.worker.ts is the entry of a thread or child process, and becomes dist/NAME.worker.js.
const workers = ['src', 'drivers'].flatMap((root) =>
  readdirSync(root, { recursive: true })
    .filter((path) => path.endsWith('.worker.ts'))
    .map((path) => ({ in: `${root}/${path}`, out: basename(path, '.ts') })),
);

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: [{ in: 'src/cli/main.ts', out: 'cli' }, ...workers],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: ['pcap', 'serialport', '@serialport/*', 'pino', 'mqtt', 'prom-client'],
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
});
