// Installs the dependencies if they are missing or stale, then builds. Plain JavaScript: it runs before any install.
// It is also the `prepare` script, which npm runs when it packs the project or installs it from git.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

const { env } = process;
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function npm(...args) {
  const { status } = spawnSync('npm', [...args, '--no-audit', '--no-fund'], {
    stdio: ['ignore', 2, 2],
    env: { ...env, PEERFIX_SETTING_UP: '1' },
  });
  if (status !== 0) process.exit(1);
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

async function setUp(...installFlags) {
  // npm hands its own flags down, and with those of `npm install -g` or `npm pack --dry-run` nothing would land here.
  const here = ['--global=false', '--location=project', '--prefix=.', '--dry-run=false'];
  if (!isInstalled()) npm('ci', '--include=dev', ...here, ...installFlags);
  await import('./build.js');
}

// For `npm install -g GIT-URL`, npm (10 and 11) runs a second `npm install` in a temporary clone, and lets it inherit
// the -g. That one replaces the package's folder by a link to the clone, which is then deleted. It also runs this
// script, with _PACOTE_NO_PREPARE_ set. When the first npm runs it afterwards, a real copy takes the link's place.
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isTemporaryClone = basename(process.cwd()).startsWith('git-clone');

if (env.PEERFIX_SETTING_UP || (isTemporaryClone && env._PACOTE_NO_PREPARE_)) {
  // The npm or the script that started this one goes on to build.
} else if (isTemporaryClone && isGlobal) {
  await setUp('--ignore-scripts');
  npm('install', '--global', '--install-links', '--ignore-scripts', '.');
} else {
  await setUp();
}
