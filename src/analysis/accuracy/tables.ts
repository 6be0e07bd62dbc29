// The accuracy experiment's results as Markdown tables.
import type { Variant } from './drive.ts';
import type { AccuracyRow, PhaseScore } from './jobs.ts';

type Column = Variant | 'receiver';

const SENSORS: readonly Variant[] = ['sensors, no radio', 'sensors'];
const COMPARED: readonly Variant[] = ['no radio', 'paper', 'road'];
const INGREDIENTS: readonly Variant[] = ['road', 'no ranging', 'no trails', 'no traffic', 'one link'];
const WITH_AND_WITHOUT: readonly Variant[] = ['no radio', 'road'];

export function formatTables(rows: readonly AccuracyRow[]): string {
  const from = (source: AccuracyRow['source']): AccuracyRow[] => rows.filter((row) => row.source === source);
  const ours = (phase: string): boolean => phase !== 'map';
  const taken = (some: AccuracyRow[]): AccuracyRow[] =>
    some.filter(({ scores }) => INGREDIENTS.slice(1).some((variant) => scores[variant]));
  return [
    table('Recorded drives', from('recorded'), COMPARED, ours, full),
    table('The receiver alone', from('recorded'), ['receiver'], ours, full),
    table("Recorded drives, with the car's sensors", from('recorded'), SENSORS, ours, withAcross),
    table('Simulated drives', from('simulated'), COMPARED, ours, full),
    table("Simulated drives, with the car's sensors", from('simulated'), SENSORS, ours, withAcross),
    table('Ingredients, recorded', taken(from('recorded')), INGREDIENTS, (phase) => phase === 'poor', errors),
    table('Ingredients, simulated', taken(from('simulated')), INGREDIENTS, (phase) => phase === 'poor', errors),
    table('Local dynamic map, simulated', from('simulated'), WITH_AND_WITHOUT, (phase) => phase === 'map', full),
    table('Fleets, simulated', from('fleet'), ['road'], ours, full),
  ]
    .filter(Boolean)
    .join('\n');
}

function table(
  title: string,
  rows: readonly AccuracyRow[],
  columns: readonly Column[],
  wanted: (phase: string) => boolean,
  cell: (score: PhaseScore) => string,
): string {
  const variants = columns.filter((column) => rows.some(({ scores }) => scores[column]));
  const lines = rows.flatMap(({ name, scores }) =>
    Object.keys(scores[variants[0]] ?? {})
      .filter(wanted)
      .map((phase) => [
        name,
        phase,
        ...variants.map((variant) => scores[variant]?.[phase]).map((score) => (score ? cell(score) : '')),
      ]),
  );
  if (lines.length === 0) return '';
  const header = ['Drives', 'Phase', ...variants];
  return `### ${title}\n\n${[header, header.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |\n`).join('')}`;
}

function errors({ median, p95 }: PhaseScore): string {
  return `${metres(median)} / ${metres(p95)}`;
}

function full(score: PhaseScore): string {
  const lost = score.answered < 0.995 ? `, ${percent(1 - score.answered)} lost` : '';
  return `${errors(score)} (${percent(score.inside)} in ${metres(score.ellipse)}${lost})`;
}

function withAcross(score: PhaseScore): string {
  return `${full(score)}, ${metres(score.across ?? Infinity)} across`;
}

function metres(valueM: number): string {
  return valueM.toFixed(valueM < 10 ? 2 : valueM < 100 ? 1 : 0);
}

function percent(share: number): string {
  return `${Math.round(100 * share)} %`;
}
