// Installs the dependencies if they are missing or stale, then builds. Plain JavaScript: it runs before any install.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modifiedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const npm = (...args) => execFileSync('npm', args, { stdio: ['ignore', 2, 2] });

if (modifiedMs('node_modules/.package-lock.json') < modifiedMs('package-lock.json')) npm('ci', '--include=dev');
npm('run', '--silent', 'build');
