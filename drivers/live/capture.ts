// Listens for GeoNetworking frames on an interface, and copies them into the inbox.

import { STEP_MS } from '../driver.ts';
import { Admission, transmitterOf } from './admission.ts';
import { monotonicMs, StampClock } from './clock.ts';
import type { Device } from './device.ts';
import type { Inbox } from './inbox.ts';
import { Link } from './link.ts';

/** Matches Ethernet, Data and QoS Data alike. */
const GEONETWORKING = 'ether proto 0x8947';
/** About 1,000 frames: half a second of a full channel, or 50 ms of a flood. All of it is resident memory. */
const RING_BYTES = 2 << 20;
/** The ring is emptied at each step, and this often while a step brings a quarter of what it holds. */
const RUSH_DRAIN_MS = 10;
const RUSH_FRAMES = 250;
/** Five times the longest gap between one station's CAMs. */
const SILENCE_MS = 5000;

export class Capture implements Device {
  readonly #name: string;
  readonly #inbox: Inbox;
  readonly #admission = new Admission();
  readonly #stamps = new StampClock(monotonicMs());
  readonly #link: Link;
  #rushTimer: NodeJS.Timeout | undefined;
  /** Since the last check. */
  #frames = 0;
  #latestMs = 0;
  #quietMs = 0;

  constructor(name: string, inbox: Inbox) {
    this.#name = name;
    this.#inbox = inbox;
    const options = { filter: GEONETWORKING, ringBytes: RING_BYTES, onFrame: this.#receive.bind(this) };
    this.#link = new Link('capture', name, options, inbox);
  }

  drain(): void {
    this.#stamps.beginBatch(monotonicMs(), Date.now());
    this.#link.session?.drain();
  }

  check(): void {
    this.drain();
    this.#setRush(this.#frames >= RUSH_FRAMES);
    const heard = this.#frames > 0;
    this.#frames = 0;
    const lost = this.#link.session?.takeKernelDrops();
    if (lost) this.#inbox.drop('capture-ring-full', lost);
    if (!this.#link.check(heard)) {
      this.#quietMs = 0;
      return;
    }
    this.#quietMs += STEP_MS;
    if (this.#quietMs <= SILENCE_MS) this.#inbox.report('capture', 'up', `listening on ${this.#name}`);
    else this.#inbox.report('capture', 'silent', `${this.#name} hears nobody: an empty road, or the wrong channel`);
  }

  close(): void {
    this.#setRush(false);
    this.#link.close();
  }

  #setRush(rush: boolean): void {
    clearInterval(this.#rushTimer);
    this.#rushTimer = rush ? setInterval(() => this.drain(), RUSH_DRAIN_MS) : undefined;
  }

  #receive(linkType: number, shared: Buffer, length: number, originalLength: number, stampMs: number): void {
    this.#frames++;
    this.#quietMs = 0;
    const arrivalMs = Math.max(this.#latestMs, this.#stamps.arrivalMs(stampMs, monotonicMs()));
    this.#latestMs = arrivalMs;
    if (!this.#admission.admits(transmitterOf(linkType, shared, length), arrivalMs)) {
      this.#inbox.drop('capture-flood');
      return;
    }
    const bytes = Buffer.allocUnsafe(length);
    shared.copy(bytes, 0, 0, length);
    this.#inbox.addFrame({ arrivalMs, linkType, bytes, originalLength });
  }
}
