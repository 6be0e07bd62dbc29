// The senders' time, for a unit whose receiver has none. Each radio has one vote, whatever station ids it uses.
import type { CamFrame } from '../../wire/frame.ts';
import { wrapMs } from '../../wire/its-time.ts';
import { type ClockReading, MAX_DRIFT, MIN_JUMP_MS } from './receiver-clock.ts';
import { datedOffsetMs, type SenderClock, type Stamp, senderClock } from './sender-clock.ts';

/** The slowest CAM rate and a little more, so that everyone in range has spoken before each count. */
const ROUND_MS = 1100;
/** Plenty for a vote, whose cost grows with the square of it. */
const MAX_VOTERS = 64;
/** To move a time that is held takes more than to set it, or two camps of senders would pull it to and fro. */
const SHARE_TO_SET = 1 / 2;
const SHARE_TO_MOVE = 2 / 3;

export class SenderPoll {
  /** Null until the senders have agreed. It is held while nobody is heard. */
  reading: ClockReading | null = null;
  /** The reading is known only modulo this. */
  periodMs = Infinity;
  /** Each radio's freshest stamp in this round. */
  readonly #votes = new Map<number, Stamp>();
  #roundFromMs = 0;

  hear({ mac, cam, geoTimestampMs, forwarded }: CamFrame, arrivalMs: number): void {
    if (forwarded) return;
    if (this.#votes.size === 0) this.#roundFromMs = arrivalMs;
    const earlier = this.#votes.get(mac);
    const camLeadMs = cam.generationDeltaTime - arrivalMs;
    if (earlier ? wrapMs(camLeadMs - earlier.camLeadMs) <= 0 : this.#votes.size >= MAX_VOTERS) return;
    this.#votes.set(mac, { stationId: mac, camLeadMs, geoLeadMs: geoTimestampMs - arrivalMs });
  }

  /** Counts the votes if the round is over. `wallClockMs` is what a calendar clock reads at `atMs`, if there is one. */
  count(atMs: number, wallClockMs: number | null): void {
    if (this.#votes.size === 0 || atMs - this.#roundFromMs < ROUND_MS) return;
    const stamps = [...this.#votes.values()];
    this.#votes.clear();
    const held = this.reading;
    const heldUtcMs = held?.dated ? atMs + held.offsetMs : null;
    const clock = senderClock(stamps, heldUtcMs ?? wallClockMs ?? 0);
    if (!clock?.isConsensus || clock.share <= SHARE_TO_SET) return;
    const offsetMs = datedOffsetMs(clock, atMs, heldUtcMs ?? 0) ?? datedOffsetMs(clock, atMs, wallClockMs ?? 0);
    const fresh = offsetMs === null ? undatedReading(senderClock(stamps, 0) ?? clock, atMs) : { offsetMs, dated: true };
    const leadMs = held ? wrapMs(fresh.offsetMs - held.offsetMs, Math.min(this.periodMs, clock.periodMs)) : Infinity;
    const tellsMore = fresh.dated !== held?.dated || (!fresh.dated && clock.periodMs > this.periodMs);
    if (held && !tellsMore && Math.abs(leadMs) < MIN_JUMP_MS) {
      const maxSlewMs = MAX_DRIFT * ROUND_MS;
      this.reading = { ...held, offsetMs: held.offsetMs + Math.max(-maxSlewMs, Math.min(maxSlewMs, leadMs)) };
    } else if (!held || (clock.share >= SHARE_TO_MOVE && (fresh.dated || !held.dated))) {
      this.reading = fresh;
      this.periodMs = clock.periodMs;
    }
  }
}

/** The first time since 1970 that has the senders' stamps, so that nobody takes it for a date. */
function undatedReading({ offsetMs, periodMs }: SenderClock, atMs: number): ClockReading {
  return { offsetMs: offsetMs - periodMs * Math.floor((atMs + offsetMs) / periodMs), dated: false };
}
