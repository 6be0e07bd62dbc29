// Finds what to add to a CAN log's time stamps to get GNSS time, by sliding its sensors along the receiver's motion.
//
// That cannot tell a clock's error from a sensor's delay. So an offset near a plain one is taken to be that one, and
// a plain one stands unless another fits clearly better: a log with a good clock is never moved on weak evidence.
import type { SensorName } from '../../runtime/vehicle/reading.ts';
import { MAX_SEARCHES, MAX_ZONE_MS, ZONE_STEP_MS } from '../align.ts';
import type { LogSurvey } from '../log-survey.ts';
import { agreement, type Interval, overlapOf } from './motion.ts';
import type { CanSegment } from './survey.ts';

const SENSORS = ['speed', 'yawRate'] as const;
/** The most that a sensor lags by. Speeds are filtered for the dashboard, and OBD adds the time between requests. */
const MAX_DELAY_MS: Readonly<Record<SensorName, number>> = { yawRate: 400, speed: 800 };
/** The share of the variance that a sensor explains at the right offset, even with a poor receiver. */
const GOOD_FIT = 0.9;
/** A plain offset with this fit, and no better one nearby, needs no search. */
const SURE_FIT = 0.98;
/** The gain in score for each interval that overrules a plain offset: a fifth less of the variance left over. */
const CLEAR_GAIN = 0.2;
/** Half a minute of one drive matches some other half minute closely. Chance gains reach about this, in all. */
const CHANCE_GAIN = 100;
/** The coarse search: a turn lasts several steps. Its best few are then scored on all the data. */
const COARSE = { stepMs: 1000, samples: 128, kept: 16 };
const FINE = { stepMs: 20, reachMs: 1500, samples: 2048 };
/** A few seconds at the ends of two files always match. Of the shorter, this share must lie within the other. */
const MIN_OVERLAP = 0.5;
/** With no motion to go by, a time zone is believed if it alone gives this overlap. */
const ZONE_OVERLAP = 0.8;

export interface CanAlignment {
  readonly segment: CanSegment;
  readonly offsetMs: number;
  /** `assumed`: the motion does not tell, and the segment meets the log. `unexplained`: it does not even do that. */
  readonly evidence: 'found' | 'assumed' | 'unexplained';
}

/** One for each segment, in order. `knownMs` are the capture's offsets: one computer has often written both files. */
export function alignCan(
  segments: readonly CanSegment[],
  motion: readonly Interval[],
  log: LogSurvey,
  knownMs: readonly number[],
): CanAlignment[] {
  const aligned = new Map<CanSegment, CanAlignment>();
  const foundMs = new Set<number>();
  // The longest segments go first, and lend their offsets to the others.
  for (const [index, segment] of segments.toSorted((a, b) => b.toMs - b.fromMs - (a.toMs - a.fromMs)).entries()) {
    const plainMs = [...new Set([...foundMs, 0, ...knownMs])];
    const alignment = new Aligner(segment, motion, log).align(plainMs, index < MAX_SEARCHES);
    if (alignment.evidence !== 'unexplained') foundMs.add(alignment.offsetMs);
    aligned.set(segment, alignment);
  }
  return segments.flatMap((segment) => aligned.get(segment) ?? []);
}

class Aligner {
  readonly #segment: CanSegment;
  readonly #motion: readonly Interval[];
  readonly #log: LogSurvey;

  constructor(segment: CanSegment, motion: readonly Interval[], log: LogSurvey) {
    this.#segment = segment;
    this.#motion = motion;
    this.#log = log;
  }

  align(plainMs: readonly number[], maySearch: boolean): CanAlignment {
    const segment = this.#segment;
    const meetingMs = plainMs.filter((ms) => this.#log.overlaps(segment.fromMs + ms, segment.toMs + ms));
    const likeliestMs: number | undefined = highest(meetingMs, (ms) => this.#score(ms, FINE.samples))[0];
    if (
      likeliestMs !== undefined &&
      this.#fit(likeliestMs) >= SURE_FIT &&
      this.#refine(likeliestMs, plainMs) === likeliestMs
    ) {
      return { segment, offsetMs: likeliestMs, evidence: 'found' };
    }
    const bestMs = maySearch ? this.#search() : undefined;
    const foundMs = bestMs === undefined ? null : this.#refine(bestMs, plainMs);
    if (foundMs !== null && this.#overrules(foundMs, likeliestMs)) {
      return { segment, offsetMs: foundMs, evidence: 'found' };
    }
    const offsetMs = likeliestMs ?? this.#onlyZone();
    return { segment, offsetMs: offsetMs ?? plainMs[0], evidence: offsetMs === null ? 'unexplained' : 'assumed' };
  }

  #search(): number | undefined {
    const { fromMs, toMs } = this.#segment;
    const offsetsMs: number[] = [];
    for (const stretch of this.#log.stretches) {
      const overlapMs = MIN_OVERLAP * Math.min(toMs - fromMs, stretch.toMs - stretch.fromMs);
      const lastMs = stretch.toMs - overlapMs - fromMs;
      for (let ms = stretch.fromMs + overlapMs - toMs; ms <= lastMs; ms += COARSE.stepMs)
        offsetsMs.push(Math.round(ms));
    }
    const keptMs = highest(offsetsMs, (ms) => this.#score(ms, COARSE.samples)).slice(0, COARSE.kept);
    return highest(keptMs, (ms) => this.#score(ms, FINE.samples))[0];
  }

  /** By the gyro if it can be, which lags least. Null if neither sensor fits well. */
  #refine(aboutMs: number, plainMs: readonly number[]): number | null {
    const steps = FINE.reachMs / FINE.stepMs;
    const nearMs = Array.from({ length: 2 * steps + 1 }, (_, index) => aboutMs + FINE.stepMs * (index - steps));
    for (const sensor of ['yawRate', 'speed'] as const) {
      const fit = (ms: number): number => this.#agreement(sensor, ms, FINE.samples).fit;
      const [offsetMs] = highest(nearMs, fit);
      if (fit(offsetMs) < GOOD_FIT) continue;
      const roundMs = [...plainMs, ...this.#zones()];
      return roundMs.find((ms) => Math.abs(ms - offsetMs) <= MAX_DELAY_MS[sensor]) ?? offsetMs;
    }
    return null;
  }

  #overrules(offsetMs: number, plainMs: number | undefined): boolean {
    const [first, end] = overlapOf(this.#motion, this.#segment, offsetMs);
    const plainScore = plainMs === undefined ? 0 : this.#score(plainMs, FINE.samples);
    return this.#score(offsetMs, FINE.samples) - plainScore > CHANCE_GAIN + CLEAR_GAIN * (end - first);
  }

  #onlyZone(): number | null {
    const { fromMs, toMs } = this.#segment;
    const zonesMs = this.#zones().filter((ms) =>
      this.#log.stretches.some((stretch) => {
        const overlapMs = Math.min(toMs + ms, stretch.toMs) - Math.max(fromMs + ms, stretch.fromMs);
        return overlapMs > ZONE_OVERLAP * Math.min(toMs - fromMs, stretch.toMs - stretch.fromMs);
      }),
    );
    return zonesMs.length === 1 ? zonesMs[0] : null;
  }

  #zones(): number[] {
    return Array.from(
      { length: (2 * MAX_ZONE_MS) / ZONE_STEP_MS + 1 },
      (_, index) => index * ZONE_STEP_MS - MAX_ZONE_MS,
    );
  }

  #fit(offsetMs: number): number {
    return Math.max(...SENSORS.map((sensor) => this.#agreement(sensor, offsetMs, FINE.samples).fit));
  }

  #score(offsetMs: number, samples: number): number {
    return SENSORS.reduce((sum, sensor) => sum + this.#agreement(sensor, offsetMs, samples).score, 0);
  }

  #agreement(sensor: SensorName, offsetMs: number, samples: number): ReturnType<typeof agreement> {
    return agreement(this.#motion, this.#segment, sensor, offsetMs, samples);
  }
}

/** The best first. Equals keep their order. */
function highest(offsetsMs: readonly number[], measure: (offsetMs: number) => number): number[] {
  const measured = offsetsMs.map((offsetMs) => ({ offsetMs, value: measure(offsetMs) }));
  return measured.sort((a, b) => b.value - a.value).map(({ offsetMs }) => offsetMs);
}
