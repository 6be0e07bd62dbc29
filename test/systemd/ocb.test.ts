// The set-up script against stand-ins for `iw` and `ip`, which note their calls. scripts/hwsim has the real ones.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../support/environment.ts';

const TOOL = `#!/bin/sh
echo "\${0##*/} $*" >>"$CALLS"
case "$*" in *"$REFUSED"*) echo "$REFUSAL" >&2; exit 234 ;; esac`;

function setUp(refused, refusal = '') {
  const folder = scratchFolder();
  for (const tool of ['iw', 'ip']) writeFileSync(join(folder, tool), TOOL, { mode: 0o755 });
  const env = {
    PATH: `${folder}:${process.env.PATH}`,
    CALLS: join(folder, 'calls'),
    REFUSED: refused,
    REFUSAL: refusal,
  };
  const { status, stderr } = spawnSync('sh', [join(ROOT, 'systemd/peerfix-ocb'), 'up'], {
    env: { ...env, OCB_INTERFACE: 'made-up0', TX_POWER_DBM: '10' },
    encoding: 'utf8',
  });
  return {
    status,
    stderr,
    link: readFileSync(env.CALLS, 'utf8')
      .match(/(?<=ip link set dev made-up0 )\w+/g)
      .at(-1),
  };
}

it('leaves the card up when all went well', () => {
  expect(setUp('nothing')).toEqual({ status: 0, stderr: '', link: 'up' });
});

it.each([
  ['ocb join', 'kernel reports: 5/10 MHz not supported any more', 'Linux 7.2 and later'],
  ['ocb join', 'kernel reports: 5/10 MHz not supported', 'ath9k_htc (USB) has not'],
  ['ocb join', 'kernel reports: Channel is disabled', 'regulatory domain'],
  ['interface add', 'command failed', 'cannot add the monitor'],
  ['txpower', 'command failed', 'cannot send at 10 dBm'],
])('takes the card down again, and names the cause, when "%s" gets "%s"', (refused, refusal, cause) => {
  expect(setUp(refused, refusal)).toEqual({ status: 1, stderr: expect.stringContaining(cause), link: 'down' });
});
