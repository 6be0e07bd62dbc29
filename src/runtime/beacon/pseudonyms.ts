// Our station id and MAC, which change together.
//
// Each pair is a keyed hash of its period of UTC. So one pair says nothing of the next to anyone without the seed, and
// a replay that starts anywhere in a recording knows which frames were ours.
import { createHmac } from 'node:crypto';

export interface Pseudonym {
  readonly stationId: number;
  readonly mac: number;
}

/** Our frame can come back for as long as it waits in the radio's and the capture's queues; this is ample. */
const ECHO_MS = 10_000;

export class Pseudonyms {
  readonly #seed: number;
  readonly #intervalMs: number;
  /** Keeps all cars from changing at the same instant. */
  readonly #phaseMs: number;
  #current: { readonly period: number; readonly pseudonym: Pseudonym } | null = null;
  /** Oldest first. */
  readonly #used: { readonly pseudonym: Pseudonym; atMs: number }[] = [];

  constructor(intervalS: number, seed: number) {
    this.#seed = seed;
    this.#intervalMs = intervalS * 1000;
    this.#phaseMs = (this.#hash('phase').readUInt32BE(0) / 2 ** 32) * this.#intervalMs;
  }

  /** The same object throughout a period. */
  at(utcMs: number): Pseudonym {
    const period = this.#intervalMs > 0 ? Math.floor((utcMs + this.#phaseMs) / this.#intervalMs) : 0;
    if (this.#current?.period !== period) {
      const bytes = this.#hash(`period ${period}`);
      // A locally administered unicast address.
      bytes[0] = (bytes[0] & 0xfc) | 0x02;
      this.#current = { period, pseudonym: { mac: bytes.readUIntBE(0, 6), stationId: bytes.readUInt32BE(6) } };
    }
    return this.#current.pseudonym;
  }

  markUsed(pseudonym: Pseudonym, atMs: number): void {
    const latest = this.#used.at(-1);
    if (latest?.pseudonym === pseudonym) latest.atMs = atMs;
    else this.#used.push({ pseudonym, atMs });
  }

  expire(atMs: number): void {
    while (this.#used.length > 0 && atMs - this.#used[0].atMs > ECHO_MS) this.#used.shift();
  }

  /**
   * Our station id under another MAC is our CAM, relayed. An id that never changes does not count on its own, for it
   * would shut out for good a neighbour that happens to share it.
   */
  isOwn(mac: number, stationId: number): boolean {
    for (const { pseudonym } of this.#used) {
      if (mac === pseudonym.mac || (stationId === pseudonym.stationId && this.#intervalMs > 0)) return true;
    }
    return false;
  }

  #hash(label: string): Buffer {
    return createHmac('sha256', String(this.#seed)).update(label).digest();
  }
}
