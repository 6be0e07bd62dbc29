// Beats every 100 ms. Each beat is due a whole number of steps after the first, so lateness never adds up to drift.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { STEP_MS } from '../driver.ts';
import { monotonicMs } from './clock.ts';

interface Beat {
  readonly atMs: number;
  /** Beats that were skipped before this one, because their time had passed. */
  readonly overruns: number;
}

export class Metronome {
  #dueMs = Math.ceil(monotonicMs());

  async next(): Promise<Beat> {
    // When late, a timer alone can fire before the event loop has turned, and slow steps would shut out input and signals.
    if (monotonicMs() + 1 >= this.#dueMs) await nextTurn();
    // A timer may fire early.
    do await sleep(Math.max(1, Math.ceil(this.#dueMs - monotonicMs())));
    while (monotonicMs() < this.#dueMs);
    const overruns = Math.floor((monotonicMs() - this.#dueMs) / STEP_MS);
    const atMs = this.#dueMs + overruns * STEP_MS;
    this.#dueMs = atMs + STEP_MS;
    return { atMs, overruns };
  }
}
