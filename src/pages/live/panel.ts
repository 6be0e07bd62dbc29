// What the panels of the live page are, and what they show.
import type { Health } from '../../runtime/report.ts';
import type { HelloEvent, PlaybackEvent } from '../events.ts';
import type { History } from './history.ts';

export interface View {
  history: History;
  hello: HelloEvent | null;
  health: Health | null;
  /** Null for a live unit. */
  playback: PlaybackEvent | null;
}

export interface Panel {
  readonly element: HTMLElement;
  update(): void;
}

/** Without a radio, its panels are left out. */
export function hasRadio({ health, history }: View): boolean {
  return history.map.length > 0 || health?.devices.capture !== undefined || (health?.counts.frames ?? 0) > 0;
}
