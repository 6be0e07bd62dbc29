// What the panels of the live page are, and what they show.
import type { Health } from '../../../../runtime/report.ts';
import type { HelloEvent } from '../../../http/events.ts';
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
