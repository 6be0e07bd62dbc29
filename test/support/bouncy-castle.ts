// Bouncy Castle as the oracle for our signatures and certificates.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { hasTool } from './environment.ts';

const JARS = ['bcpkix', 'bcutil', 'bcprov'].map((name) => `/usr/share/java/${name}.jar`);
const SOURCE = join(import.meta.dirname, 'BouncyCastle.java');

export const hasBouncyCastle = hasTool('javac') && JARS.every(existsSync);

/** Each question is `['certificate' or 'data', its bytes, its signer's certificate]`. Starting Java costs a second. */
export function askBouncyCastle(questions) {
  const hex = (bytes) => Buffer.from(bytes).toString('hex');
  const input = questions.map(([kind, subject, signer]) => `${kind} ${hex(subject)} ${hex(signer)}\n`).join('');
  const args = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', JARS.join(':'), SOURCE];
  return execFileSync('java', args, { input, encoding: 'utf8' }).trimEnd().split('\n');
}
