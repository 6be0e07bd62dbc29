// Slows a driver that runs in virtual time to the pace of the wall clock.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Driver, STEP_MS, type Tick } from './driver.ts';

/** After a longer hold-up, such as a suspended process, the pace resumes instead of racing to catch up. */
const MAX_CATCH_UP_MS = 1000;

/** `speed` is a multiple of real time. The ticks themselves are unchanged, so the track is too. */
export function paced(driver: Driver, speed = 1): Driver {
  const stopping = new AbortController();
  return {
    ...(driver.transmit && { transmit: driver.transmit.bind(driver) }),
    async *ticks(): AsyncGenerator<Tick> {
      let dueMs = -Infinity;
      for await (const tick of driver.ticks()) {
        const nowMs = performance.now();
        dueMs = nowMs - dueMs > MAX_CATCH_UP_MS ? nowMs : dueMs + STEP_MS / speed;
        // Even a late tick waits once, so that servers and signals get their turn.
        await sleep(Math.max(0, dueMs - nowMs), null, { signal: stopping.signal }).catch(() => {});
        if (stopping.signal.aborted) return;
        yield tick;
      }
    },
    stop(): void {
      stopping.abort();
      driver.stop();
    },
  };
}
