// Sends frames on a real CAN interface. Node has no CAN sockets, so `canplayer` of can-utils does, a frame for each line.
import { type ChildProcess, spawn } from 'node:child_process';
import { candumpLine } from '../../drivers/can/candump.ts';
import type { CanMessage } from '../../drivers/driver.ts';

/** Some seconds of a busy bus. More are waiting only if nothing on the bus acknowledges them. */
const MAX_WAITING_BYTES = 1 << 18;

export class CanPlayer {
  readonly #name: string;
  readonly #child: ChildProcess;
  readonly #onFailure: (detail: string) => void;
  #isClosed = false;

  constructor(name: string, onFailure: (detail: string) => void) {
    this.#name = name;
    this.#onFailure = onFailure;
    this.#child = spawn('canplayer', ['-t'], { stdio: ['pipe', 'ignore', 'pipe'] });
    let complaint = '';
    this.#child.stdin?.on('error', () => {});
    this.#child.stderr?.once('data', (text) => {
      complaint = ` (${String(text).trim().split('\n')[0]})`;
    });
    this.#child.on('error', () => onFailure(`sending on ${name} needs canplayer; install the package can-utils`));
    this.#child.on('close', () => this.#isClosed || onFailure(`canplayer cannot send on ${name}${complaint}`));
  }

  send(messages: readonly CanMessage[]): void {
    const input = this.#child.stdin;
    if (input && input.writableLength > MAX_WAITING_BYTES) this.#onFailure(`${this.#name} takes no more frames`);
    else input?.write(messages.map((message) => candumpLine(0, message, this.#name)).join(''));
  }

  close(): void {
    this.#isClosed = true;
    this.#child.kill();
  }
}
