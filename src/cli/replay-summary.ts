// What a replay says on standard error when it ends.
import { STEP_MS } from '../../drivers/driver.ts';
import type { OutageScore } from '../analysis/outage.ts';
import type { MeasurementKind } from '../positioning/measurement.ts';
import type { Health, Mode, StepReport } from '../runtime/report.ts';
import { columns } from './columns.ts';

const FROM_RECEIVER: readonly MeasurementKind[] = ['gnss-position', 'gnss-velocity', 'standstill'];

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
    // Without an RSSI there are no links, but the senders' trails still help.
    this.#hasUsedRadio ||= measurements.some(
      ({ kind, verdict }) => verdict === 'fused' && !FROM_RECEIVER.includes(kind),
    );
  }

  /** Why a radio that was meant to help did not, or null if it did. */
  idleRadio({ counts }: Health): string | null {
    if (counts.frames === 0 || this.#hasUsedRadio || this.#records === 0) return null;
    return counts.cams === 0
      ? "no frame held another station's CAM"
      : 'nothing from the radio was fused; see the counts';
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
  const metres = (valueM: number): string => (Number.isFinite(valueM) ? `${valueM.toFixed(2)} m` : '-');
  const percent = (share: number): string => `${Math.round(100 * share)} %`;
  const body = runs[0][1].flatMap((_, index) =>
    runs.map(([select, scores]) => {
      const { name, fixes, median, p95, max, inside, answered } = scores[index];
      return [name, select, String(fixes), ...[median, p95, max].map(metres), ...[inside, answered].map(percent)];
    }),
  );
  const header = ['Outage', 'select', 'fixes', 'median', 'p95', 'max', 'inside', 'answered'];
  return `\nError against the withheld fixes:\n${columns([header, ...body])}`;
}

function tally(counts: Readonly<Record<string, number>>): string {
  const largestFirst = Object.entries(counts).sort((a, b) => b[1] - a[1]);
  return largestFirst.map(([name, count]) => `${name} ${count}`).join(', ') || 'none';
}
