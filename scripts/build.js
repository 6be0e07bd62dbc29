// Bundles the command line and the library into dist/. Each command is a chunk of its own, so it loads only what it uses.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { buildPages } from './build-pages.js';
import { buildDeclarations } from './declarations.js';
import { licenceNotices } from './licences.js';

// An import of node:http reads each of its exports, and from Node 22 on one of them loads all of fetch. `require` does not.
const requireHttp = {
  name: 'require-http',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:http$/ }, ({ kind }) =>
      kind === 'import-statement' ? { path: 'http', namespace: 'required' } : undefined,
    );
    bundler.onLoad({ filter: /^/, namespace: 'required' }, () => ({ contents: "module.exports = require('http');" }));
  },
};

const OPTIONS = {
  outdir: 'dist',
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // These have native code. Bundled, the rest starts faster and takes a tenth of the disk.
  external: ['pcap', 'serialport'],
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  plugins: [requireHttp],
  logLevel: 'warning',
};

// A file named NAME.worker.ts is the entry of a thread or child process, and becomes dist/NAME.worker.js.
const workers = ['src', 'drivers'].flatMap((root) =>
  readdirSync(root, { recursive: true })
    .filter((path) => path.endsWith('.worker.ts'))
    .map((path) => ({ in: `${root}/${path}`, out: basename(path, '.ts') })),
);

rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  ...OPTIONS,
  entryPoints: [{ in: 'src/cli/main.ts', out: 'cli' }, { in: 'src/index.ts', out: 'index' }, ...workers],
  splitting: true,
  metafile: true,
});
const bundled = [metafile, ...(await buildPages())].flatMap(({ inputs }) => Object.keys(inputs));
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', licenceNotices(bundled));
buildDeclarations();

if (process.argv.includes('--benchmarks')) {
  await build({ ...OPTIONS, entryPoints: [{ in: 'benchmarks/main.ts', out: 'benchmarks' }] });
}
