// Installs the dependencies if they are missing or stale, then builds. Plain JavaScript: it runs before any install.
// It is also the `prepare` script, which npm runs when it packs the project or installs it from git.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';

// npm hands its own flags down, and with those of `npm install -g` or `npm pack --dry-run` nothing would land here.
const INSTALL_HERE = ['ci', '--include=dev', '--global=false', '--location=project', '--prefix=.', '--dry-run=false'];

const INSTALL_ATTEMPTS = 4;

const { env } = process;
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function succeeds(command, args, cwd = '.') {
  const { status } = spawnSync(command, args, {
    cwd,
    stdio: ['ignore', 2, 2],
    env: { ...env, PEERFIX_SETTING_UP: '1', npm_config_audit: 'false', npm_config_fund: 'false' },
  });
  return status === 0;
}

function run(command, args, cwd) {
  if (!succeeds(command, args, cwd)) process.exit(1);
}

/** Optional packages may be absent: pcap is, wherever libpcap's headers are. */
function isInstalled() {
  return Object.entries(readJson('package-lock.json').packages).every(
    ([folder, { version, optional, devOptional }]) =>
      folder === '' ||
      optional ||
      devOptional ||
      (existsSync(`${folder}/package.json`) && readJson(`${folder}/package.json`).version === version),
  );
}

/**
 * For `npm install -g GIT-URL`, npm (10 and 11) runs a second `npm install` in a temporary clone, and lets it inherit
 * the -g. That one replaces the package's folder by a link to the clone, which is then deleted. This puts a real
 * installation in the link's place. It builds in a copy, since the first npm may still be unpacking through the link.
 */
function mendGlobalInstall() {
  const copy = mkdtempSync(join(tmpdir(), 'peerfix-'));
  process.on('exit', () => rmSync(copy, { recursive: true, force: true }));
  cpSync('.', copy, { recursive: true, filter: (path) => basename(path) !== 'node_modules' });
  run('npm', [...INSTALL_HERE, '--ignore-scripts'], copy);
  run(process.execPath, ['scripts/build.js'], copy);
  const install = ['install', '--global', '--install-links', '--ignore-scripts', copy];
  // It fails with ENOTEMPTY for as long as the first npm is still unpacking into the folder that it clears.
  for (let attempt = 1; !succeeds('npm', install); attempt++) if (attempt === INSTALL_ATTEMPTS) process.exit(1);
  cpSync(join(copy, 'dist'), 'dist', { recursive: true });
}

const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isTemporaryClone = basename(process.cwd()).startsWith('git-clone');

if (env.PEERFIX_SETTING_UP || (isTemporaryClone && env._PACOTE_NO_PREPARE_)) {
  // This run belongs to an inner install. The script or the npm that started it goes on to build.
} else if (isTemporaryClone && isGlobal) {
  mendGlobalInstall();
} else {
  if (!isInstalled()) run('npm', INSTALL_HERE);
  await import('./build.js');
}
