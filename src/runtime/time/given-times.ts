// The times that the track has given. After the time has stepped back, the track pauses rather than give one again,
// but not for long: a unit that is silent is worse than a time that comes twice.
import { STEP_MS } from '../../../drivers/driver.ts';
import type { Notice } from '../report.ts';

/** For one span, in all. It covers all leap seconds at once, but not a GNSS simulator that plays in a loop. */
const MAX_PAUSE_MS = 60_000;
/** Steps that are further apart belong to two spans. */
const MAX_STEP_MS = 1000;
/** A new span takes a jump of the time. Past this many, the oldest is forgotten. */
const MAX_SPANS = 256;

interface Span {
  readonly fromMs: number;
  toMs: number;
  pausedMs: number;
  /** Its times may be given again. */
  isReleased: boolean;
}

export class GivenTimes {
  readonly #spans: Span[] = [];
  readonly #notify: (notice: Notice) => void;
  #isPaused = false;

  constructor(notify: (notice: Notice) => void) {
    this.#notify = notify;
  }

  /** Call with each step's time. False while the track must pause. */
  take(timeMs: number): boolean {
    const span = this.#spans.find(({ fromMs, toMs }) => timeMs >= fromMs && timeMs <= toMs);
    if (!span) this.#add(timeMs);
    this.#isPaused = span !== undefined && !span.isReleased && this.#pause(span, timeMs);
    return !this.#isPaused;
  }

  #add(timeMs: number): void {
    const last = this.#spans.at(-1);
    if (last && !last.isReleased && timeMs > last.toMs && timeMs - last.toMs <= MAX_STEP_MS) last.toMs = timeMs;
    else this.#spans.push({ fromMs: timeMs, toMs: timeMs, pausedMs: 0, isReleased: false });
    if (this.#spans.length > MAX_SPANS) this.#spans.shift();
  }

  /** False if the span is released instead. */
  #pause(span: Span, timeMs: number): boolean {
    const end = new Date(span.toMs).toISOString();
    span.isReleased = span.pausedMs + span.toMs - timeMs > MAX_PAUSE_MS;
    span.pausedMs += STEP_MS;
    if (span.isReleased)
      this.#warn('track-repeats', `the track gives times up to ${end} again, rather than pause so long`);
    else if (!this.#isPaused) this.#warn('track-paused', `the track pauses until ${end}, so as to give no time twice`);
    return !span.isReleased;
  }

  #warn(event: string, message: string): void {
    this.#notify({ level: 'warn', event, message });
  }
}
