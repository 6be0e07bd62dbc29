// What the panels of the live page are, and what they show.

import type { HelloEvent } from '../../outputs/http/events.ts';
import type { Health } from '../../runtime/report.ts';
import type { History } from './history.ts';

export interface View {
  history: History;
  hello: HelloEvent | null;
  health: Health | null;
}

export interface Panel {
  readonly element: HTMLElement;
  update(): void;
}
