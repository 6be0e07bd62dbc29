// Whether an interface that is up has a carrier. Without one the kernel takes every frame, and drops it unsaid.
// An OCB interface has none until it has joined a channel.
import { execFile } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { monotonicMs } from './clock.ts';

/** The operational states in which the kernel's queue is off. It changes the two together; `carrier` changes sooner. */
const OFF = /^(lowerlayer)?down/;
/** Starting `ip` holds the loop for some milliseconds. */
const ASK_INTERVAL_MS = 1000;

export interface Carrier {
  /** False where that cannot be known. */
  isMissing(): boolean;
  close(): void;
}

export function watchCarrier(name: string, index: number | undefined): Carrier {
  const folder = `/sys/class/net/${name}`;
  try {
    // /sys shows the network namespace that mounted it, which need not be ours.
    if (Number(readFileSync(`${folder}/ifindex`, 'latin1')) === index) return fromSysfs(`${folder}/operstate`);
  } catch {
    // Nor need it have the interface at all.
  }
  return index === undefined ? { isMissing: () => false, close: () => {} } : fromIp(name);
}

function fromSysfs(path: string): Carrier {
  const file = openSync(path, 'r');
  const text = Buffer.alloc('lowerlayerdown'.length);
  return {
    isMissing(): boolean {
      try {
        return OFF.test(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0)));
      } catch {
        return false;
      }
    },
    close: () => closeSync(file),
  };
}

/** Answers with what `ip` said last. */
function fromIp(name: string): Carrier {
  let missing = false;
  let askAtMs = 0;
  const answer = (_: unknown, text: string): void => {
    missing = text.includes('NO-CARRIER');
    askAtMs = monotonicMs() + ASK_INTERVAL_MS;
  };
  return {
    isMissing(): boolean {
      if (monotonicMs() < askAtMs) return missing;
      askAtMs = Infinity;
      try {
        execFile('ip', ['link', 'show', 'dev', name], answer).unref();
      } catch (error) {
        answer(error, '');
      }
      return missing;
    },
    close: () => {},
  };
}
