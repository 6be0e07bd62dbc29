// Where each sender really was, by the station id that it used.
import { STEP_MS } from '../../drivers/driver.ts';
import type { Antenna } from './channel.ts';
import type { Lie } from './scenario.ts';
import { type Pose, poseAfter } from './vehicle.ts';

export interface Sender {
  readonly antenna: Antenna;
  readonly lie: Lie | null;
}

export class TruthLog {
  readonly #memoryMs: number;
  /** By the step's time, oldest first. */
  readonly #poses = new Map<number, Map<Sender, Pose>>();
  /** The longest silent first. */
  readonly #names = new Map<number, { sender: Sender; atMs: number }>();

  constructor(memoryMs: number) {
    this.#memoryMs = memoryMs;
  }

  record(atMs: number, senders: readonly Sender[]): void {
    const poses = new Map<Sender, Pose>();
    for (const sender of senders) poses.set(sender, sender.antenna.body.pose);
    this.#poses.set(atMs, poses);
    this.#poses.delete(atMs - this.#memoryMs);
    for (const [stationId, name] of this.#names) {
      if (name.atMs > atMs - this.#memoryMs) break;
      this.#names.delete(stationId);
    }
  }

  name(stationId: number, sender: Sender, atMs: number): void {
    this.#names.delete(stationId);
    this.#names.set(stationId, { sender, atMs });
  }

  find(stationId: number, atMs: number): { sender: Sender; pose: Pose } | null {
    const sender = this.#names.get(stationId)?.sender;
    const stepMs = STEP_MS * Math.floor(atMs / STEP_MS);
    const pose = sender && this.#poses.get(stepMs)?.get(sender);
    return pose ? { sender, pose: poseAfter(pose, (atMs - stepMs) / 1000) } : null;
  }
}
