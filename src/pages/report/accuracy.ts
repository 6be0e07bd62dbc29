// The runs side by side: their errors, or without a reference what they said of themselves.

import { type Accuracy, type Phase, type ReportData, RUNS } from '../../analysis/report/data.ts';
import type { Mode } from '../../runtime/report.ts';
import { type Column, card, el, table } from '../common/dom.ts';
import { length, percent } from '../common/format.ts';
import { MODE_NAMES } from '../common/symbols.ts';
import { runKey } from './runs.ts';

/** A 95 % ellipse that holds less than this is not to be trusted. */
const HONEST_SHARE = 0.9;
/** A run that was lost for more than the rest is flattered by its figures. */
const ANSWERED_SHARE = 0.99;

interface Row {
  readonly phase: Phase;
  readonly run: number;
  readonly accuracy: Accuracy;
}

export function accuracyCard({ phases, reference }: ReportData): HTMLElement {
  const rows = phases.flatMap((phase) => phase.runs.map((accuracy, run) => ({ phase, run, accuracy })));
  const lengthColumn = (title: string, key: 'medianM' | 'p95M' | 'maxM', classes = ''): Column<Row> => ({
    title,
    classes: `.number${classes}`,
    cell: ({ phase, accuracy }) =>
      best(
        accuracy[key],
        phase.runs.map((other) => other[key]),
      ),
  });
  const columns: Column<Row>[] = [
    { title: 'Phase', classes: '.phase', cell: ({ phase, run }) => (run === 0 ? el('b', phase.name) : null) },
    { title: 'Estimator', cell: ({ run }) => runKey(run) },
    lengthColumn('Median', 'medianM'),
    lengthColumn('95 %', 'p95M'),
    lengthColumn('Largest', 'maxM', '.optional'),
    { title: 'Ellipse', classes: '.number.optional', cell: ({ accuracy }) => length(accuracy.ellipseM) },
    { title: 'Inside it', classes: '.number', cell: ({ accuracy }) => share(accuracy.inside, HONEST_SHARE) },
    {
      title: 'Answered',
      classes: rows.some(({ accuracy }) => accuracy.answered < ANSWERED_SHARE) ? '.number' : '.number.optional',
      cell: ({ accuracy }) => share(accuracy.answered, ANSWERED_SHARE),
    },
  ];
  const note = `Against ${reference}. Ellipse: the median semi-major axis of the stated 95 % ellipse, which should hold at least ${percent(HONEST_SHARE)} of the errors. Answered: the share of the reference that had an estimate; only that is scored.`;
  return card('accuracy', 'Horizontal error', null, el('div.scroll', table(columns, rows)), el('p.note', note));
}

/** In bold if every run has a figure and no other is smaller. */
export function best(valueM: number | null, allM: readonly (number | null)[]): HTMLElement {
  const isBest =
    valueM !== null &&
    allM.every((otherM) => otherM !== null && (length(otherM) === length(valueM) || otherM > valueM));
  return el(isBest ? 'b' : 'span', length(valueM));
}

function share(value: number | null, least: number): HTMLElement {
  return value !== null && value < least ? el('b.warning', `! ${percent(value)}`) : el('span', percent(value));
}

export function statedCard({ runs }: ReportData): HTMLElement {
  const modes = Object.entries(MODE_NAMES) as [Mode, string][];
  const columns: Column<number>[] = [
    { title: 'Estimator', cell: runKey },
    { title: 'Median ellipse', classes: '.number', cell: (run) => length(runs[run].ellipseM) },
    ...modes.map(([mode, title]) => ({
      title,
      classes: '.number',
      cell: (run: number) => percent(runs[run].modes[mode] ?? 0),
    })),
  ];
  const note = el(
    'p.note',
    'This drive has no reference, so these are the estimators’ own claims, and their time in each mode. To measure their errors, withhold some fixes with ',
    el('code', '--outage FROM-TO'),
    ', or name a reference track with ',
    el('code', '--truth FILE'),
    '.',
  );
  return card('stated', 'Stated accuracy and modes', null, el('div.scroll', table(columns, [...RUNS.keys()])), note);
}
