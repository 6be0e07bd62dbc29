// What every output is given when it opens.
import type { Health, Notice, UnitView } from '../runtime/report.ts';

/** `fast` and `real-time` are replays, which wait for a slow file or pipe. A `live` unit waits for nothing. */
export type Pace = 'fast' | 'real-time' | 'live';

/** Every reason for which an output loses something. docs/outputs.md explains each. */
export const OUTPUT_DROPS = [
  'track-reader-slow',
  'track-write-failed',
  'measurements-reader-slow',
  'measurements-write-failed',
  'nmea-client-slow',
  'nmea-client-limit',
  'http-client-slow',
  'http-client-limit',
  'http-foreign-site',
  'mqtt-queue-full',
  'mqtt-undelivered',
] as const;

export type OutputDrop = (typeof OUTPUT_DROPS)[number];

export interface OutputContext {
  readonly pace: Pace;
  /** Its health includes what the outputs dropped. */
  readonly view: UnitView;
  notify(notice: Notice): void;
  drop(reason: OutputDrop, count?: number): void;
}

/** Counts the outputs' drops beside the unit's own, and tells of the first of each kind. */
export function outputContext(unit: UnitView, pace: Pace, notify: (notice: Notice) => void): OutputContext {
  const drops: Record<string, number> = {};
  return {
    pace,
    notify,
    view: {
      map: () => unit.map(),
      health(): Health {
        const health = unit.health();
        return { ...health, drops: { ...health.drops, ...drops } };
      },
    },
    drop(reason, count = 1): void {
      if (!(reason in drops)) {
        notify({ level: 'warn', event: 'output-drop', message: `an output began to drop: ${reason}` });
      }
      drops[reason] = (drops[reason] ?? 0) + count;
    },
  };
}
