// Prints peerfix(1) in roff. All that it says of the commands is their own --help, so it cannot go stale.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** A term, and its description after a gap. The description's further lines are indented as far. */
const ENTRY = /^ {2}(\S.*?)(?: {2,}(.*(?:\n {3,}.*)*))?$/gm;

const SERVICE = `.SH SERVICE
.TP
.B peerfix.service
runs \\fBpeerfix run\\fR as the user peerfix. Its log: \\fBjournalctl \\-u peerfix\\fR
.TP
.BI peerfix\\-ocb@ CARD .service
runs \\fBpeerfix\\-ocb up\\fR, which puts that Wi-Fi card into 802.11p mode and adds a monitor interface.
\\fBpeerfix\\-ocb down\\fR undoes that.
.SH FILES
.TP
.I /etc/peerfix/peerfix.toml
the service's settings
.TP
.I /etc/peerfix/ocb.env
the radio's channel and power
.TP
.I /var/lib/peerfix
the service's recordings, which outlive the package
.TP
.I /usr/share/peerfix/fixtures/outage
a simulated drive to try
.SH "SEE ALSO"
The manual begins at \\fI/usr/share/doc/peerfix/README.md\\fR.`;

/** The paragraphs of a command's help. The first is its usage. */
const helpOf = (words) =>
  execFileSync(process.execPath, ['dist/cli.js', ...words, '--help'], { encoding: 'utf8' })
    .trim()
    .split(/\n{2,}/);

const entriesOf = (text) => [...text.matchAll(ENTRY)].map(([, term, description = '']) => ({ term, description }));

const escaped = (text) =>
  text
    .replace(
      /[\\'`^~-]/g,
      (sign) => ({ '\\': '\\e', "'": '\\(aq', '`': '\\(ga', '^': '\\(ha', '~': '\\(ti', '-': '\\-' })[sign],
    )
    .replace(/[^\n -~]/gu, (sign) => `\\[u${sign.codePointAt(0).toString(16).toUpperCase().padStart(4, '0')}]`)
    .replace(/^\./gm, '\\&.');

const flowed = (text) => escaped(text.replace(/\s+/g, ' '));

function paragraph(text) {
  const [, heading, body] = /^(\S.*:)\n((?: .*\n?)+)$/.exec(text) ?? [];
  if (!heading) return `.PP\n${flowed(text)}`;
  const entries = entriesOf(body);
  const lines = entries.every(({ description }) => description)
    ? entries.map(({ term, description }) => `.TP\n\\fB${escaped(term)}\\fR\n${flowed(description)}`)
    : body.split('\n').map((line) => `.IP "" 2\n${flowed(line.trim().replace(/ {2,}/, ' # '))}`);
  return [`.PP\n${escaped(heading)}\n.RS 2\n.PD 0`, ...lines, '.PD\n.RE'].join('\n');
}

/** The sections of the commands that a help lists, and of theirs in turn. */
function commandSections(words, help) {
  const names = entriesOf(help.find((text) => text.startsWith('Commands:')) ?? '').map(
    ({ term }) => term.split(' ')[0],
  );
  return names
    .filter((name) => name !== 'help')
    .flatMap((name) => {
      const [usage, ...rest] = helpOf([...words, name]);
      const title = `.SS ${escaped(usage.replace('Usage: ', ''))}`;
      return [title, ...rest.map(paragraph), ...commandSections([...words, name], rest)];
    });
}

const [usage, description, ...rest] = helpOf([]);
const date = new Date(process.env.SOURCE_DATE_EPOCH * 1000 || Date.now()).toISOString().slice(0, 10);
const page = [
  `.TH PEERFIX 1 ${date} "peerfix ${version}"\n.ad l\n.nh`,
  `.SH NAME\npeerfix \\- ${flowed(description)}`,
  `.SH SYNOPSIS\n${escaped(usage.replace('Usage: ', ''))}`,
  '.SH DESCRIPTION',
  ...rest.map(paragraph),
  '.SH COMMANDS',
  ...commandSections([], rest),
  SERVICE,
];
console.log(page.join('\n'));
