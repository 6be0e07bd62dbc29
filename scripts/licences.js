// Gathers the licence notices of the packages whose code is bundled into dist/.
import { readdirSync, readFileSync } from 'node:fs';

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|notice|copying)/i;
const README_NOTICE = /^(#+ *)?licen[cs]e\b.*/ims;

/** `paths` are the bundle's source files. */
export function licenceNotices(paths) {
  const folders = new Set(paths.flatMap((path) => PACKAGE_FOLDER.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map(noticeOf);
  return ['This folder holds code from the packages below.\n', ...notices].join(`\n${'='.repeat(80)}\n`);
}

function noticeOf(folder) {
  const read = (name) => readFileSync(`${folder}/${name}`, 'utf8');
  const { name, version, license, author } = JSON.parse(read('package.json'));
  const texts = readdirSync(folder)
    .filter((file) => NOTICE_FILE.test(file))
    .map(read);
  // A package without a licence file has the text at the end of its README, or names only its licence and author.
  const text = texts.join('\n') || README_NOTICE.exec(read('README.md'))?.[0] || `By ${author.name ?? author}.`;
  return `${name} ${version} (${license})\n\n${text.trim()}\n`;
}
