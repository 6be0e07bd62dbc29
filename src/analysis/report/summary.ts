// The gist of a report, as rows of text for a terminal.
import { printable } from '../printable.ts';
import { type ReportData, RUN_TITLES, RUNS } from './data.ts';

interface Summary {
  readonly title: string;
  readonly rows: readonly (readonly string[])[];
}

const metres = (valueM: number | null): string => (valueM === null ? '-' : `${valueM.toFixed(2)} m`);
const percent = (share: number | null): string => (share === null ? '-' : `${Math.round(100 * share)} %`);

export function summaryOf(data: ReportData): Summary {
  return data.reference === null ? claims(data) : errors(data);
}

function errors({ reference, phases }: ReportData): Summary {
  const rows = phases.flatMap(({ name, runs }) =>
    runs.map(({ medianM, p95M, inside, answered }, run) => [
      run === 0 ? printable(name) : '',
      RUN_TITLES[RUNS[run]],
      metres(medianM),
      metres(p95M),
      percent(inside),
      percent(answered),
    ]),
  );
  return {
    title: `Horizontal error against ${reference}, without cooperation and with it:`,
    rows: [['phase', 'estimator', 'median', 'p95', 'inside ellipse', 'answered'], ...rows],
  };
}

function claims({ runs, outages }: ReportData): Summary {
  const rows = runs.map(({ ellipseM }, run) => {
    const missesM = outages.flatMap((outage) => outage.missesM[run] ?? []);
    const worstM = missesM.length > 0 ? missesM.reduce((a, b) => Math.max(a, b)) : null;
    return [RUN_TITLES[RUNS[run]], metres(ellipseM), metres(worstM)];
  });
  return {
    title: 'This drive has no reference; --outage FROM-TO or --truth FILE gives it one.',
    rows: [['estimator', 'median 95 % ellipse', 'largest miss after an outage'], ...rows],
  };
}
