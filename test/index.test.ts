import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createUnit, UsageError } from '../src/index.ts';
import { jsonLines, peerfix, ROOT, scratchFolder } from './support/environment.ts';

const DRIVE = join(ROOT, 'fixtures/outage');
const EXAMPLE = join(ROOT, 'examples/ignore-station.js');

const node = (args, cwd) => spawnSync(process.execPath, args, { encoding: 'utf8', cwd });
const linksOf = (lines) => lines.map((line) => line.split('links: ')[1]);

it('runs the example, which agrees with the command and can leave a station out', () => {
  const track = jsonLines(peerfix(['replay', DRIVE]).stdout).filter(({ time, cov }) => cov && time.endsWith('.000Z'));
  const printed = (...args) =>
    node([EXAMPLE, DRIVE, ...args])
      .stdout.split('\n')
      .filter(Boolean);
  expect(linksOf(printed())).toEqual(track.map(({ links }) => links.join(' ')));

  const [station] = track.flatMap(({ links }) => links.map(String));
  const others = linksOf(printed(station)).flatMap((links) => links.split(' ').filter(Boolean));
  expect(others).not.toEqual([]);
  expect(others).not.toContain(station);
});

it('has declarations that hold for a strict consumer', () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/peerfix'));
  cpSync(EXAMPLE, join(folder, 'example.mjs'));
  const misuse = "import { createUnit } from 'peerfix';\n// @ts-expect-error\ncreateUnit({ profile: 'rail' });\n";
  writeFileSync(join(folder, 'misuse.mts'), misuse);
  const flags = ['--noEmit', '--strict', '--checkJs', '--module', 'nodenext', '--types', 'node'];
  const tsc = [
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    ...flags,
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  expect(node([...tsc, 'example.mjs', 'misuse.mts'], folder)).toMatchObject({ status: 0, stdout: '' });
});

it('names a wrong setting', () => {
  expect(() => createUnit({ channel: { shadowingDb: -1 } })).toThrow(/^settings\.channel\.shadowingDb: /);
  expect(() => createUnit({ profil: 'road' })).toThrow(UsageError);
});
