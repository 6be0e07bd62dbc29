// Sends frames on an interface. A frame that cannot go at once is counted and dropped: a late CAM is worthless.
import type { Device } from './device.ts';
import type { Inbox } from './inbox.ts';
import { Link } from './link.ts';

/** No frame is this short, so the session hears nothing, and needs next to no ring. */
const DEAF = { filter: 'less 1', ringBytes: 1 << 14 };
/** One refusal is a full queue, or the first frame after a flap. This many in a row are a fault. */
const MAX_REFUSALS = 3;

export class Transmitter implements Device {
  readonly #name: string;
  readonly #inbox: Inbox;
  readonly #link: Link;
  #refusals = 0;
  /** Since the last check. */
  #sent = false;

  constructor(name: string, inbox: Inbox) {
    this.#name = name;
    this.#inbox = inbox;
    this.#link = new Link('transmit', name, DEAF, inbox);
  }

  send(frame: Uint8Array): void {
    if (this.#link.session?.inject(frame)) {
      this.#refusals = 0;
      this.#sent = true;
    } else {
      this.#refusals++;
      this.#inbox.drop('transmit-failed');
    }
  }

  check(): void {
    if (!this.#link.check(this.#sent)) this.#refusals = 0;
    else if (this.#refusals < MAX_REFUSALS) this.#inbox.report('transmit', 'up', `sending on ${this.#name}`);
    else this.#inbox.report('transmit', 'down', `${this.#name} refuses frames: has it joined a channel?`);
    this.#sent = false;
  }

  close(): void {
    this.#link.close();
  }
}
