// How the three runs look, wherever the report sets them side by side.

import { RUN_TITLES, RUNS } from '../../analysis/report/data.ts';
import { el } from '../common/dom.ts';
import { legendKey, type Style } from '../common/symbols.ts';

export const RUN_STYLES: readonly Style[] = [
  { ink: 'none', widthPx: 1.5, dash: [5, 4] },
  { ink: 'paper', widthPx: 1.25 },
  { ink: 'road', widthPx: 2.25 },
];
export const OUTAGE: Style = { ink: 'radio-only', opacity: 0.16 };

export function runKey(run: number): HTMLElement {
  return legendKey(RUN_TITLES[RUNS[run]], RUN_STYLES[run], 'line');
}

export function runLegend(...others: HTMLElement[]): HTMLElement {
  return el('div.legend', ...RUNS.map((_, run) => runKey(run)), ...others);
}
