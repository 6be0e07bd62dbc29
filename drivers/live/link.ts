// Keeps a pcap session open on an interface that may be absent, go down, or be deleted and made again.
import type { DeviceName } from '../driver.ts';
import { messageOf } from '../errors.ts';
import { monotonicMs } from './clock.ts';
import type { Inbox } from './inbox.ts';
import { type LinkState, linkState } from './link-state.ts';
import { loadPcap, PcapSession, type SessionOptions, UnusableInterface } from './pcap-session.ts';

/** The binding leaks about 1 KiB in each failed open, so an interface that is up and still fails is tried ever less. */
const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 600_000;

export class Link {
  session: PcapSession | null = null;
  readonly #device: DeviceName;
  readonly #name: string;
  readonly #options: SessionOptions;
  readonly #inbox: Inbox;
  #retryMs = FIRST_RETRY_MS;
  #retryAtMs = 0;

  /** Throws for a fault that waiting will not mend. */
  constructor(device: DeviceName, name: string, options: SessionOptions, inbox: Inbox) {
    this.#device = device;
    this.#name = name;
    this.#options = options;
    this.#inbox = inbox;
    loadPcap();
    try {
      if (linkState(name) === 'up') this.session = new PcapSession(name, options);
    } catch (error) {
      if (error instanceof UnusableInterface) throw error;
    }
  }

  /** Mends what it can and reports what it cannot. True if the interface is usable now. */
  check(): boolean {
    // Draining is also how libpcap learns that the interface has gone, or is back up.
    this.session?.drain();
    if (!this.session?.isOpen) this.session = null;
    const state = linkState(this.#name);
    if (state !== 'up') {
      this.#wait(state);
      return false;
    }
    if (!this.session && monotonicMs() >= this.#retryAtMs) this.#open();
    return this.session !== null;
  }

  close(): void {
    this.session?.close();
    this.session = null;
  }

  #wait(state: Exclude<LinkState, 'up'>): void {
    const detail = state === 'absent' ? `there is no interface ${this.#name}` : `${this.#name} is down`;
    this.#inbox.report(this.#device, state, detail);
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
