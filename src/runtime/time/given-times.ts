// The times that the track has given. After the time has stepped back, the track pauses rather than give one again.

/** Steps that are further apart belong to two spans. */
const MAX_STEP_MS = 1000;
/** A new span takes a jump of the time. Past this many, the oldest is forgotten. */
const MAX_SPANS = 256;

export class GivenTimes {
  readonly #spans: { readonly fromMs: number; toMs: number }[] = [];

  /** The end of the given span that holds this time, or null if the time is new. */
  takenUntilMs(timeMs: number): number | null {
    for (const { fromMs, toMs } of this.#spans) if (timeMs >= fromMs && timeMs <= toMs) return toMs;
    return null;
  }

  add(timeMs: number): void {
    const last = this.#spans.at(-1);
    if (last && timeMs > last.toMs && timeMs - last.toMs <= MAX_STEP_MS) last.toMs = timeMs;
    else if (this.#spans.push({ fromMs: timeMs, toMs: timeMs }) > MAX_SPANS) this.#spans.shift();
  }
}
