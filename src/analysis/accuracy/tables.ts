// The accuracy experiment's results as the Markdown tables of docs/accuracy.md.
import type { Score } from '../score.ts';
import type { Variant } from './drive.ts';
import type { AccuracyRow } from './jobs.ts';

const COMPARED: readonly Variant[] = ['no radio', 'paper', 'road'];
const INGREDIENTS: readonly Variant[] = ['road', 'no ranging', 'no trails', 'no traffic', 'one link'];
const WITH_AND_WITHOUT: readonly Variant[] = ['no radio', 'road'];

export function formatTables(rows: readonly AccuracyRow[]): string {
  const from = (source: AccuracyRow['source']): AccuracyRow[] => rows.filter((row) => row.source === source);
  const ours = (phase: string): boolean => phase !== 'map';
  return [
    table('Recorded drives', from('recorded'), COMPARED, ours, full),
    table('Simulated drives', from('simulated'), COMPARED, ours, full),
    table('Ingredients, recorded', from('recorded'), INGREDIENTS, (phase) => phase === 'poor', errors),
    table('Ingredients, simulated', from('simulated'), INGREDIENTS, (phase) => phase === 'poor', errors),
    table('Local dynamic map, simulated', from('simulated'), WITH_AND_WITHOUT, (phase) => phase === 'map', full),
    table('Fleets, simulated', from('fleet'), ['road'], ours, full),
  ]
    .filter(Boolean)
    .join('\n');
}

function table(
  title: string,
  rows: readonly AccuracyRow[],
  variants: readonly Variant[],
  wanted: (phase: string) => boolean,
  cell: (score: Score) => string,
): string {
  const lines = rows.flatMap(({ name, scores }) =>
    Object.keys(scores.road ?? {})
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

function errors({ median, p95 }: Score): string {
  return `${metres(median)} / ${metres(p95)}`;
}

function full(score: Score): string {
  const lost = score.answered < 0.995 ? `, ${percent(1 - score.answered)} lost` : '';
  return `${errors(score)} (${percent(score.inside)} in ${metres(score.ellipse)}${lost})`;
}

function metres(valueM: number): string {
  return valueM.toFixed(valueM < 10 ? 2 : valueM < 100 ? 1 : 0);
}

function percent(share: number): string {
  return `${Math.round(100 * share)} %`;
}
