// An epoch in the making: merges the sentences that describe one instant.
import { circularCovariance, hdopCovariance } from './accuracy.ts';
import type { Covariance2, Fix } from './epoch.ts';
import type { Position, Sentence } from './sentence.ts';

/** What an epoch has been told about, as bits. Topics serve better than sentence types, most of which repeat others. */
export const TOPIC = { velocity: 1, altitude: 2, hdop: 4, error: 8 } as const;

/** About 100 m. Two sentences of one epoch differ by less, even if they round differently or use other satellites. */
const MAX_DISAGREEMENT_DEG = 0.001;

export class Draft {
  readonly timeOfDayMs: number;
  readonly arrivalMs: number;
  topics = 0;
  dateMs: number | null = null;
  quality: Fix['quality'] = 'single';
  /** Two of its sentences give positions far apart, so one is damaged. */
  isContradictory = false;
  gstM2: Covariance2 | null = null;
  #position: Position | null = null;
  /** Whether an RMC, and whether a GGA or GNS, marked its position as valid. Null until one has come. */
  #rmcIsValid: boolean | null = null;
  #ggaIsValid: boolean | null = null;
  #altitudeM: number | null = null;
  #satellites: number | null = null;
  #hdop: number | null = null;
  #speedMps: number | null = null;
  #headingDeg: number | null = null;

  constructor(timeOfDayMs: number, arrivalMs: number) {
    this.timeOfDayMs = timeOfDayMs;
    this.arrivalMs = arrivalMs;
  }

  /** Either kind of sentence can deny a fix, except that RMC usually calls dead reckoning invalid. */
  get position(): Position | null {
    const isDenied = this.#ggaIsValid === false || (this.#rmcIsValid === false && this.quality !== 'estimated');
    return isDenied ? null : this.#position;
  }

  add(sentence: Sentence): void {
    if (sentence.speedMps !== undefined) this.topics |= TOPIC.velocity;
    if (sentence.altitudeM !== undefined) this.topics |= TOPIC.altitude;
    if (sentence.hdop !== undefined) this.topics |= TOPIC.hdop;
    if (sentence.covM2 !== undefined) this.topics |= TOPIC.error;
    if (sentence.position !== undefined) this.#addPosition(sentence.position, sentence);
    this.dateMs ??= sentence.dateMs ?? null;
    this.gstM2 ??= sentence.covM2 ?? null;
    this.#altitudeM ??= sentence.altitudeM ?? null;
    this.#satellites ??= sentence.satellites ?? null;
    this.#hdop ??= sentence.hdop ?? null;
    if (this.#speedMps === null) {
      this.#speedMps = sentence.speedMps ?? null;
      this.#headingDeg = sentence.headingDeg ?? null;
    }
  }

  /** `earlierGstM2` stands in for a GST of this epoch's own. */
  toFix(earlierGstM2: Covariance2 | null, defaultSigmaM: number): Fix | null {
    if (!this.position || this.isContradictory) return null;
    const gstM2 = this.gstM2 ?? earlierGstM2;
    const statedM2 = gstM2 ?? hdopCovariance(this.#hdop, this.quality);
    return {
      latDeg: this.position.latDeg,
      lonDeg: this.position.lonDeg,
      altitudeM: this.#altitudeM,
      speedMps: this.#speedMps,
      headingDeg: this.#headingDeg,
      covM2: statedM2 ?? circularCovariance(defaultSigmaM),
      accuracySource: gstM2 ? 'gst' : statedM2 ? 'hdop' : 'default',
      quality: this.quality,
      satellites: this.#satellites,
    };
  }

  /** The first GGA or GNS has the last word: those have the most digits, and tell RTK from other corrections. */
  #addPosition(position: Position | null, sentence: Sentence): void {
    const isGga = sentence.altitudeM !== undefined;
    if (position && this.#position && areFarApart(this.#position, position)) this.isContradictory = true;
    if (position && (!this.#position || (isGga && !this.#ggaIsValid))) {
      this.#position = position;
      this.quality = sentence.quality ?? this.quality;
    }
    if (isGga) this.#ggaIsValid ||= position !== null;
    else if (sentence.dateMs !== undefined) this.#rmcIsValid ||= position !== null;
  }
}

function areFarApart(a: Position, b: Position): boolean {
  const lonDeg = Math.abs(a.lonDeg - b.lonDeg);
  const eastDeg = Math.min(lonDeg, 360 - lonDeg) * Math.cos((a.latDeg * Math.PI) / 180);
  return Math.max(Math.abs(a.latDeg - b.latDeg), eastDeg) > MAX_DISAGREEMENT_DEG;
}
