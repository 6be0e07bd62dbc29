// What a replay says on standard error when it ends.
import { STEP_MS } from '../../drivers/driver.ts';
import type { OutageScore } from '../analysis/outage.ts';
import { compare, MAX_PHASES, type Score, score, scorePhases, type Track } from '../analysis/score.ts';
import type { NamedTruth } from '../analysis/truth.ts';
import { printable } from '../base/text.ts';
import type { MeasurementKind } from '../positioning/measurement.ts';
import type { Health, Mode, StepReport } from '../runtime/report.ts';
import { columns } from './terminal.ts';

const FROM_RECEIVER: readonly MeasurementKind[] = ['gnss-position', 'gnss-velocity', 'standstill'];
const SCORE_HEADINGS = ['median', 'p95', 'max', 'inside', 'answered'];

export class ReplaySummary {
  readonly #modes: Partial<Record<Mode, number>> = {};
  #records = 0;
  #links = 0;
  #hasUsedRadio = false;
  #firstTime = '';

  add({ track, measurements }: StepReport): void {
    if (!track) return;
    if (this.#records++ === 0) this.#firstTime = track.time;
    this.#modes[track.mode] = (this.#modes[track.mode] ?? 0) + 1;
    this.#links += track.links.length;
    // Without an RSSI there are no links, but the senders' paths still help.
    this.#hasUsedRadio ||= measurements.some(
      ({ kind, verdict }) => verdict === 'fused' && !FROM_RECEIVER.includes(kind),
    );
  }

  /** If frames were received but nothing from them was fused, says why. Otherwise null. */
  idleRadio({ counts }: Health): string | null {
    if (counts.frames === 0 || this.#hasUsedRadio || this.#records === 0) return null;
    return counts.cams === 0
      ? "no frame held another station's CAM; peerfix decode shows what the capture holds"
      : 'nothing from the radio was fused; peerfix replay --measurements FILE gives the reason for each CAM';
  }

  text({ counts, drops, rejections }: Health): string {
    const durationS = (this.#records * STEP_MS) / 1000;
    return columns([
      [
        'Track',
        this.#records === 0 ? 'no records' : `${this.#records} records, ${durationS} s from ${this.#firstTime}`,
      ],
      ['Modes', tally(this.#modes)],
      ['GNSS', `${counts.epochs} epochs, ${counts.fixes} with a fix`],
      ['Radio', `${counts.frames} frames, ${counts.cams} CAMs, ${this.#links} links fused`],
      ['Dropped', tally(drops)],
      ['Rejected', tally(rejections)],
    ]);
  }
}

/** Each run is a value of --select with its scores, in the same order of outages. */
export function outageTable(runs: readonly (readonly [select: string, scores: readonly OutageScore[]])[]): string {
  const body = runs[0][1].flatMap((_, index) =>
    runs.map(([select, scores]) => [scores[index].name, select, String(scores[index].fixes), ...cells(scores[index])]),
  );
  return `\nError against the withheld fixes:\n${columns([['Outage', 'select', 'fixes', ...SCORE_HEADINGS], ...body])}`;
}

/** With a `smoothed` track, each phase has a row for it above the filter's. */
export function referenceTable({ name, rows }: NamedTruth, track: Track, smoothed?: Track): string {
  const rowsOf = (records: Track, mark: string): string[][] => {
    const comparisons = compare(rows, records);
    const phases = Object.entries(scorePhases(comparisons));
    const scores = phases.length > MAX_PHASES ? [['all', score(comparisons)] as const] : phases;
    return scores.map(([phase, figures]) => [printable(phase) + mark, ...cells(figures)]);
  };
  const above = smoothed && rowsOf(smoothed, ', smoothed');
  const body = rowsOf(track, '').flatMap((row, index) => (above ? [above[index], row] : [row]));
  return `\nError against ${rows.length} rows of ${name}:\n${columns([['Phase', ...SCORE_HEADINGS], ...body])}`;
}

function cells({ median, p95, max, inside, answered }: Score): string[] {
  const metres = (valueM: number): string => (Number.isFinite(valueM) ? `${valueM.toFixed(2)} m` : '-');
  const percent = (share: number): string => `${Math.round(100 * share)} %`;
  return [...[median, p95, max].map(metres), ...[inside, answered].map(percent)];
}

function tally(counts: Readonly<Record<string, number>>): string {
  const largestFirst = Object.entries(counts).sort((a, b) => b[1] - a[1]);
  return largestFirst.map(([name, count]) => `${name} ${count}`).join(', ') || 'none';
}
