// What can be checked of the package without installing it. scripts/check-package.sh does the rest.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from './support/environment.ts';

const read = (...parts) => readFileSync(join(ROOT, ...parts), 'utf8');
const manifest = JSON.parse(read('package.json'));
const chunks = () => readdirSync(join(ROOT, 'dist')).filter((name) => name.endsWith('.js'));

it('declares every package that the product imports, and depends on no other', () => {
  const sources = ['src', 'drivers'].flatMap((root) =>
    readdirSync(join(ROOT, root), { recursive: true })
      .filter((path) => path.endsWith('.ts'))
      .map((path) => read(root, path)),
  );
  const imports = /(?:^(?:import|export|\}).* from |\bimport\()'(?!node:)((?:@[\w-]+\/)?\w[\w-]*)/gm;
  const imported = new Set(sources.flatMap((source) => [...source.matchAll(imports)].map((match) => match[1])));
  imported.delete('pcap');
  // A package that is bundled is needed only to build.
  const atRunTime = [...imported].filter((name) => !(name in manifest.devDependencies));
  expect(atRunTime.sort()).toEqual(Object.keys(manifest.dependencies).sort());
});

it('keeps the licence of every bundled package', () => {
  const marks = chunks().flatMap((name) => [
    ...read('dist', name).matchAll(/^\/\/ .*node_modules\/((?:@.*?\/)?.*?)\//gm),
  ]);
  const bundled = [...new Set(['uplot', ...marks.map((match) => match[1])])];
  expect(bundled).toContain('commander');
  const notices = read('dist/THIRD-PARTY-NOTICES.txt');
  for (const name of bundled) expect(notices).toContain(`=\n${name} `);
  expect(notices).toContain('Permission is hereby granted');
});

it('locks versions without naming a registry', () => {
  const { packages } = JSON.parse(read('package-lock.json'));
  expect(Object.keys(packages).filter((folder) => packages[folder].resolved)).toEqual([]);
  expect(packages[''].dependencies).toEqual(manifest.dependencies);
});
