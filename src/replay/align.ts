// Finds what to add to a capture's time stamps to get GNSS time.
//
// The senders' clocks give the offset to a few hundredths of a second, but only modulo 65.536 s, and some senders
// leave out the leap seconds. Geometry chooses among those candidates. The plainest explanation stands unless another
// fits clearly better, so that a capture with a good clock is never moved on weak evidence.
import { agreesWith, type SenderClock, senderClock } from '../runtime/time/sender-clock.ts';
import { GEO_WRAP_MS, leapMs, wrapMs } from '../wire/its-time.ts';
import type { Segment } from './capture-survey.ts';
import { type GeometryFit, geometryFit } from './geometry-fit.ts';
import type { LogSurvey } from './log-survey.ts';

/** Every time zone is a multiple of this. */
export const ZONE_STEP_MS = 15 * 60_000;
export const MAX_ZONE_MS = 26 * 3_600_000;
/** The gain in score that overrules a plainer explanation. Chance gives a few hundredths. */
const CLEAR_GAIN = 0.1;
/** What sightings at 650 m score. Roadside units along a road score less at an offset that is one wrap out. */
const GOOD_SCORE = 0.8;
/** Fewer CAMs fit somewhere by chance. */
const MIN_SIGHTINGS = 5;
/** A search takes up to a second on a day's log. No real clock steps this often. */
export const MAX_SEARCHES = 20;

export interface Alignment {
  readonly segment: Segment;
  readonly offsetMs: number;
  /** `assumed`: nothing speaks against it. `unexplained`: it puts the CAMs out of range or outside the log. */
  readonly evidence: 'found' | 'assumed' | 'unexplained';
}

/** One for each segment, in order. */
export function align(segments: readonly Segment[], log: LogSurvey): Alignment[] {
  const aligned = new Map<Segment, Alignment>();
  const foundMs: number[] = [];
  let searches = 0;
  // The best-attested segments go first, and lend their offsets to the others.
  for (const segment of segments.toSorted((a, b) => b.sightings.items.length - a.sightings.items.length)) {
    const aligner = new Aligner(segment, log);
    const alignment = aligner.confirm(foundMs) ?? aligner.search(foundMs, searches++ < MAX_SEARCHES);
    if (alignment.evidence === 'found' && !foundMs.includes(alignment.offsetMs)) foundMs.push(alignment.offsetMs);
    aligned.set(segment, alignment);
  }
  return segments.flatMap((segment) => aligned.get(segment) ?? []);
}

class Aligner {
  readonly #segment: Segment;
  readonly #log: LogSurvey;
  readonly #clock: SenderClock | null;
  readonly #leapMs: number;

  constructor(segment: Segment, log: LogSurvey) {
    const aboutUtcMs = log.stretches[log.stretches.length - 1].fromMs;
    this.#segment = segment;
    this.#log = log;
    this.#clock = senderClock(segment.sightings.items, aboutUtcMs);
    this.#leapMs = leapMs(aboutUtcMs);
  }

  /** The common case: the senders agree with the capture's clock, or with an offset found already. */
  confirm(foundMs: readonly number[]): Alignment | null {
    for (const offsetMs of [...foundMs, 0]) {
      if (!this.#clock || !agreesWith(this.#clock, offsetMs)) continue;
      const fit = this.#fit(offsetMs);
      if (fit.coverage > 0 && fit.score >= GOOD_SCORE * fit.coverage)
        return { segment: this.#segment, offsetMs, evidence: 'found' };
      if (fit.senders === 0 && (foundMs.includes(offsetMs) || this.#overlaps(offsetMs))) {
        return { segment: this.#segment, offsetMs, evidence: 'assumed' };
      }
    }
    return null;
  }

  search(foundMs: readonly number[], isAffordable: boolean): Alignment {
    const segment = this.#segment;
    const plainMs = [...foundMs, 0];
    let best: { offsetMs: number; score: number } | null = null;
    const canTell = isAffordable && segment.sightings.items.length >= MIN_SIGHTINGS;
    for (const candidatesMs of canTell ? this.#explanations(plainMs) : []) {
      const [top] = candidatesMs
        .map((offsetMs) => ({ offsetMs, ...this.#fit(offsetMs) }))
        .filter(isPlausible)
        .sort((a, b) => b.score - a.score);
      if (top && (!best || top.score > best.score + CLEAR_GAIN)) best = top;
    }
    if (best) return { segment, offsetMs: best.offsetMs, evidence: 'found' };
    const offsetMs = plainMs.find((candidateMs) => this.#overlaps(candidateMs));
    const blindMs = this.#log.firstFix ? undefined : this.#byClocksAlone(offsetMs);
    if (blindMs !== undefined) return { segment, offsetMs: blindMs, evidence: 'found' };
    const isUncontradicted = offsetMs !== undefined && this.#fit(offsetMs).senders === 0;
    return { segment, offsetMs: offsetMs ?? plainMs[0], evidence: isUncontradicted ? 'assumed' : 'unexplained' };
  }

  /** A log without a fix has no geometry. A plain offset stands if only the leap seconds speak against it. */
  #byClocksAlone(plainMs: number | undefined): number | undefined {
    const clock = this.#clock;
    if (!clock?.isConsensus || clock.periodMs !== GEO_WRAP_MS) return undefined;
    if (plainMs !== undefined && agreesWith(clock, plainMs - this.#leapMs)) return undefined;
    return this.#overlapping(clock.offsetMs, clock.periodMs)[0];
  }

  /** Sets of candidate offsets, the plainest first. */
  #explanations(plainMs: readonly number[]): (readonly number[])[] {
    const clock = this.#clock;
    if (!clock) return [plainMs];
    const zonesMs = this.#overlapping(0, ZONE_STEP_MS).filter((offsetMs) => Math.abs(offsetMs) <= MAX_ZONE_MS);
    const roundMs = [...plainMs, ...zonesMs];
    const isStandard = (offsetMs: number): boolean => agreesWith(clock, offsetMs);
    const isLeapless = (offsetMs: number): boolean => agreesWith(clock, offsetMs - this.#leapMs);
    const bySenders = [
      roundMs.filter(isStandard),
      roundMs.filter(isLeapless),
      this.#overlapping(clock.offsetMs, clock.periodMs),
      this.#overlapping(clock.offsetMs + this.#leapMs, clock.periodMs),
    ];
    return clock.isConsensus ? [...bySenders, plainMs] : [plainMs, zonesMs, ...bySenders];
  }

  /** The offsets, a whole number of periods from the given one, at which the segment meets the log. */
  #overlapping(offsetMs: number, periodMs: number): number[] {
    const offsetsMs = new Set<number>();
    for (const { fromMs, toMs } of this.#log.stretches) {
      const lowestMs = fromMs - this.#segment.toMs;
      const firstMs = lowestMs + periodMs / 2 + wrapMs(offsetMs - lowestMs - periodMs / 2, periodMs);
      for (let ms = firstMs; ms <= toMs - this.#segment.fromMs; ms += periodMs) offsetsMs.add(Math.round(ms));
    }
    return [...offsetsMs];
  }

  #overlaps(offsetMs: number): boolean {
    return this.#log.overlaps(this.#segment.fromMs + offsetMs, this.#segment.toMs + offsetMs);
  }

  #fit(offsetMs: number): GeometryFit {
    return geometryFit(this.#segment.sightings.items, this.#log, offsetMs);
  }
}

function isPlausible({ senders, nearSenders }: GeometryFit): boolean {
  return nearSenders > 0 && nearSenders >= senders / 2;
}
