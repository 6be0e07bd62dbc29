// Holds a unit's reports back, and gives them out again with the track that later data shows. It works in overlapping
// spans, so that its memory does not grow with the drive.
import { STEP_MS } from '../../../drivers/driver.ts';
import { Adjoint, Journal, type JournalPage, PageStore } from '../../positioning/filter/journal.ts';
import type { FilterSnapshot } from '../navigator.ts';
import { ownState } from '../own-state.ts';
import { trackRecord } from '../records.ts';
import type { StepReport } from '../report.ts';
import { Unit } from '../unit.ts';
import { doubtAveraging, doubtOutages } from './doubts.ts';
import { closeJumps } from './jumps.ts';
import { correctedPoint, estimateBetween, type TrackPoint } from './point.ts';

/** A report is given out once this many steps with a fix have followed it. Still later ones would hardly move it. */
const OVERLAP_STEPS = 40_000 / STEP_MS;
/** The overlap is smoothed twice, so a span is several times as long. */
const SPAN_STEPS = 120_000 / STEP_MS;
/** The start of a span is blended with what the span before made of it, so that the track has no seam. */
const BLEND_STEPS = 10_000 / STEP_MS;
/** At this size, the older half is given out even if the outage that it belongs to has not ended. */
const MAX_HELD_BYTES = 64 * 2 ** 20;
/** Roughly what the objects of one step take beside its page of the journal, and what each measurement adds. */
const STEP_BYTES = 3000;
const MEASUREMENT_BYTES = 150;

interface HeldStep {
  readonly report: StepReport;
  readonly hasFix: boolean;
  readonly bytes: number;
  /** Null while there is no position. */
  readonly filter: (FilterSnapshot & { page: JournalPage }) | null;
  /** The latest result of smoothing. Null if a later step has the same filter time, and so knows better. */
  point: TrackPoint | null;
}

export class Smoother {
  readonly #unit: Unit;
  readonly #held: HeldStep[] = [];
  readonly #pages = new PageStore(MAX_HELD_BYTES);
  #journal: Journal | null = null;
  #heldBytes = 0;
  #heldFixes = 0;
  #lastHeadingDeg: number | null = null;

  constructor(unit: Unit) {
    this.#unit = unit;
  }

  /** Call with the report of each step, before the unit's next. Returns the earlier reports that are now final. */
  add(report: StepReport): StepReport[] {
    const snapshot = Unit.navigatorOf(this.#unit).snapshot();
    // A filter that has lost its position is not recorded, since nothing is smoothed across such a gap.
    if (this.#journal && this.#journal.kalman !== snapshot?.kalman) this.detach();
    if (snapshot) this.#journal ??= new Journal(snapshot.kalman);
    const page = this.#journal?.takePage(this.#pages);
    const filter = snapshot && page ? { ...snapshot, page } : null;
    const hasFix = snapshot?.hasFix ?? false;
    const pageBytes = page ? page.entries.byteLength + page.covRows.byteLength : 0;
    const bytes = STEP_BYTES + MEASUREMENT_BYTES * report.measurements.length + pageBytes;
    this.#held.push({ report, hasFix, bytes, filter, point: null });
    this.#heldBytes += bytes;
    this.#heldFixes += Number(hasFix);
    const isFull = this.#heldBytes > MAX_HELD_BYTES;
    if (!isFull && this.#heldFixes < SPAN_STEPS + OVERLAP_STEPS) return [];
    return this.#release(Math.max(this.#finalSteps(), isFull ? this.#held.length >> 1 : 0));
  }

  /** Call after the last step. Returns the remaining reports. */
  finish(): StepReport[] {
    this.detach();
    return this.#release(this.#held.length);
  }

  /** Stops recording the unit's filter. */
  detach(): void {
    if (this.#journal) this.#journal.kalman.log = null;
    this.#journal = null;
  }

  /** How many of the held steps are followed by a whole overlap. */
  #finalSteps(): number {
    let at = this.#held.length;
    for (let fixes = 0; at > 0 && fixes < OVERLAP_STEPS; ) fixes += Number(this.#held[--at].hasFix);
    return at;
  }

  #release(count: number): StepReport[] {
    const held = this.#held;
    const reports: StepReport[] = [];
    for (let start = 0, end = 1; start < count; start = end++) {
      while (end < held.length && held[end].filter?.kalman === held[start].filter?.kalman) end++;
      const run = held.slice(start, end);
      const points = smoothRun(run);
      let next = 0;
      for (const step of run.slice(0, count - start)) {
        while (next < points.length && points[next].filtered.timeMs <= (step.filter?.reportMs ?? 0)) next++;
        reports.push(this.#reportBetween(step, points[next - 1], points[next]));
      }
    }
    for (const { bytes, hasFix } of held.splice(0, count)) {
      this.#heldBytes -= bytes;
      this.#heldFixes -= Number(hasFix);
    }
    this.#pages.clear();
    for (const { filter } of held) if (filter) filter.page = this.#pages.keep(filter.page);
    return reports;
  }

  /** The filter runs behind the reports, so a report lies between two later points. Without them it stays as it is. */
  #reportBetween({ report, filter }: HeldStep, from?: TrackPoint, to?: TrackPoint): StepReport {
    const { own: live, track } = report;
    const estimate = filter && from && to && estimateBetween(from, to, filter.reportMs);
    if (!live || !estimate) {
      this.#lastHeadingDeg = live?.headingDeg ?? null;
      return report;
    }
    const own = {
      ...ownState(estimate, estimate, {
        plane: to.plane,
        antenna: filter.antenna,
        altitudeM: live.altitudeM,
        lastHeadingDeg: this.#lastHeadingDeg,
        coasting: live.detail.coasting,
      }),
      // The filter's time differs from UTC after a clock correction.
      timeMs: live.timeMs,
    };
    this.#lastHeadingDeg = own.headingDeg;
    if (!track) return { ...report, own };
    return {
      ...report,
      own,
      track: trackRecord(Date.parse(track.time), own, track.mode, track.neighbours, track.links),
    };
  }
}

/** Smooths steps that one filter made without a gap. Returns one point for each time that the filter stood at. */
function smoothRun(run: readonly HeldStep[]): TrackPoint[] {
  const earlier = run.slice(0, BLEND_STEPS).map(({ point }) => point);
  const adjoint = new Adjoint(run[0].filter?.kalman.x.length ?? 0);
  let laterMs = Infinity;
  for (let at = run.length - 1; at >= 0; at--) {
    const { filter } = run[at];
    if (!filter) return [];
    const correction = adjoint.rewind(filter.page);
    run[at].point = filter.filtered.timeMs < laterMs ? correctedPoint(filter, correction) : null;
    laterMs = filter.filtered.timeMs;
  }
  const points = run.flatMap(({ point }) => point ?? []);
  doubtAveraging(points);
  doubtOutages(points);
  closeJumps(points);
  for (const [at, before] of earlier.entries()) {
    const { point } = run[at];
    if (!before || !point) continue;
    const kept = 1 - at / BLEND_STEPS;
    for (const i of point.state.keys()) point.state[i] += kept * (before.state[i] - point.state[i]);
    for (const i of point.cov.keys()) point.cov[i] += kept * (before.cov[i] - point.cov[i]);
  }
  return points;
}
