// Knows a CAM that has been heard before.
import type { SignedData } from '../../wire/ieee1609/signed-data.ts';
import type { Sender } from './senders.ts';

/** Several seconds of a full channel. A prime, so that all of a fingerprint's bits choose its slot. */
const SLOTS = 16_381;

/** Anyone can change some of a signature's bytes, so a sender's CAM is known by its time, which must rise. */
export function isRepeat({ header }: SignedData, sender: Sender | undefined): boolean {
  return sender !== undefined && header.generationTimeUs <= sender.generationTimeUs;
}

/** From the time and from r, which nobody can foresee, nor change without spoiling the signature. */
export function fingerprintOf({ header, signature }: SignedData): number {
  let start = 0;
  for (let at = 0; at < 6; at++) start = 256 * start + signature.rs[at];
  return start + header.generationTimeUs;
}

/** The CAMs that were refused without a check. They set no sender's time, so their copies would pass for new. */
export class PassedOver {
  #fingerprints: Float64Array | null = null;

  add(fingerprint: number): void {
    this.#fingerprints ??= new Float64Array(SLOTS).fill(-1);
    this.#fingerprints[fingerprint % SLOTS] = fingerprint;
  }

  has(fingerprint: number): boolean {
    return this.#fingerprints?.[fingerprint % SLOTS] === fingerprint;
  }
}
