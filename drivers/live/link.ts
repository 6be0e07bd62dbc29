// Keeps a pcap session open on an interface that may be absent, go down, or be deleted and made again.
import type { DeviceName } from '../driver.ts';
import { messageOf } from '../errors.ts';
import { monotonicMs } from './clock.ts';
import type { Inbox } from './inbox.ts';
import { examineLink, type LinkState } from './link-state.ts';
import { loadPcap, PcapSession, type SessionOptions, UnusableInterface } from './pcap-session.ts';

/** The binding leaks about 1 KiB in each failed open, so an interface that is up and still fails is tried ever less. */
const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 600_000;
/** An interface is down for a moment as it is made or deleted. That is no news after the fault itself. */
const SETTLE_MS = 1000;

export class Link {
  session: PcapSession | null = null;
  readonly #device: DeviceName;
  readonly #name: string;
  readonly #options: SessionOptions;
  readonly #inbox: Inbox;
  #retryMs = FIRST_RETRY_MS;
  #retryAtMs = 0;
  #state: LinkState = 'up';
  #settledAtMs = 0;
  #index: number | undefined;

  /** Throws for a fault that waiting will not mend. */
  constructor(device: DeviceName, name: string, options: SessionOptions, inbox: Inbox) {
    this.#device = device;
    this.#name = name;
    this.#options = options;
    this.#inbox = inbox;
    loadPcap();
    const { state, index } = examineLink(name);
    this.#index = index;
    try {
      if (state === 'up') this.session = new PcapSession(name, options);
    } catch (error) {
      if (error instanceof UnusableInterface) throw error;
    }
  }

  /** Mends what it can and reports what it cannot. True if the interface is usable now. */
  check(carriedFrames: boolean): boolean {
    // Traffic since the last check is proof enough, and asking the kernel costs a tenth of an ordinary step.
    if (carriedFrames && this.#state === 'up' && this.session?.isUsable) return true;
    // Draining also clears the error that a flap leaves on the socket, which would fail the next send.
    this.session?.drain();
    const { state, index = this.#index } = examineLink(this.#name);
    // A session outlives a link that is down, but is silently deaf on one that was deleted.
    if (state === 'absent' || index !== this.#index || !this.session?.isUsable) this.close();
    this.#index = index;
    if (state !== this.#state) this.#settledAtMs = this.#state === 'up' ? 0 : monotonicMs() + SETTLE_MS;
    this.#state = state;
    if (state !== 'up') {
      this.#wait(state);
      return false;
    }
    if (!this.session && monotonicMs() >= this.#retryAtMs) this.#open();
    return this.session !== null;
  }

  close(): void {
    if (this.session?.close() === false) this.#inbox.drop('pcap-handle-stuck');
    this.session = null;
  }

  #wait(state: Exclude<LinkState, 'up'>): void {
    const detail = state === 'absent' ? `there is no interface ${this.#name}` : `${this.#name} is down`;
    if (monotonicMs() >= this.#settledAtMs) this.#inbox.report(this.#device, state, detail);
    this.#retryMs = FIRST_RETRY_MS;
    this.#retryAtMs = 0;
  }

  #open(): void {
    try {
      this.session = new PcapSession(this.#name, this.#options);
      this.#retryMs = FIRST_RETRY_MS;
    } catch (error) {
      this.#inbox.report(this.#device, 'down', messageOf(error));
      this.#retryAtMs = monotonicMs() + this.#retryMs;
      this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    }
  }
}
