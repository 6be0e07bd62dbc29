// Bundles the script and the style sheet of each page into dist/pages/, from where they are inlined into its HTML.
import { build } from 'esbuild';

const PAGES = { live: 'src/pages/live', report: 'src/pages/report' };

/** Returns esbuild's metafiles, which name the bundled packages. */
export async function buildPages() {
  const { metafile } = await build({
    entryPoints: Object.entries(PAGES).flatMap(([out, folder]) => [
      { in: `${folder}/main.ts`, out },
      { in: `${folder}/main.css`, out },
    ]),
    outdir: 'dist/pages',
    bundle: true,
    minify: true,
    format: 'iife',
    // Phones and car displays are often a few years behind.
    target: ['chrome100', 'firefox100', 'safari16'],
    // Every page carries a copy of uPlot, so it carries the notice too.
    banner: { js: '/*! Includes uPlot, copyright (c) Leon Sorokin, MIT licence: github.com/leeoniya/uPlot */' },
    metafile: true,
    logLevel: 'warning',
  });
  return [metafile];
}
