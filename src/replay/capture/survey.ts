// The first pass over a capture. It finds where the clock steps, and keeps a sample of the CAMs between the steps.
import type { CaptureRecord } from '../../../drivers/capture/reader.ts';
import type { GeoPoint } from '../../base/geo.ts';
import { Decimator } from '../../base/numbers.ts';
import { decodeFrame } from '../../wire/frame.ts';
import { wrapMs } from '../../wire/its-time.ts';
import { OTHER_TRAFFIC } from '../../wire/link/link.ts';
import { type ClockSegment, MAX_SEGMENTS } from '../align.ts';

/** A smaller step of the clock cannot be told from the variation in the senders' latencies. */
const MIN_STEP_MS = 400;
/** A longer gap always starts a new segment, because few senders are heard on both sides of it. */
const MAX_GAP_MS = 30_000;
/** The size of the sample of CAMs in each segment. It bounds the time that a search takes. */
const MAX_CAM_SAMPLES = 512;
/** Each sender is sampled at most this often, so that one with a high rate does not outweigh the others. */
const SAMPLE_INTERVAL_MS = 1000;
/** Several times the number of senders that a saturated channel can carry. */
const MAX_SENDERS = 4096;
/** In dense traffic, only this many CAMs of each second are decoded. They give far more than the sample can hold. */
const CAMS_PER_S = 100;
/** For this long after a gap, every CAM is decoded, so that each sender is heard on the clock that may have stepped. */
const AFTER_GAP_MS = 2000;

export interface CamSample extends GeoPoint {
  readonly stationId: number;
  readonly captureMs: number;
  /** The CAM's generation time and the GeoNetworking time stamp, each minus the capture's time stamp. */
  readonly camLeadMs: number;
  readonly geoLeadMs: number;
  readonly rssiDbm: number | null;
}

export interface CaptureSegment extends ClockSegment {
  readonly cams: Decimator<CamSample>;
}

/** What is kept of a sender's latest CAM. */
interface StationTiming {
  frame: number;
  camLeadMs: number;
  sampledMs: number;
}

export class CaptureSurvey {
  readonly segments: CaptureSegment[] = [];
  frames = 0;
  /** The number of decoded frames that are clearly not GeoNetworking. All are decoded until a CAM is found. */
  foreignFrames = 0;
  readonly #senders = new Map<number, StationTiming>();
  /**
   * The latest gap in the time stamps. It may be a silence or a clock step: a sender heard on both sides tells which.
   */
  #gap: { readonly frame: number; readonly fromMs: number; readonly toMs: number } | null = null;
  /** How many more CAMs are decoded before the capture's clock reaches `untilMs`. */
  #budget = { cams: 0, untilMs: -Infinity };

  add(record: CaptureRecord): void {
    const segment = this.segments.at(-1);
    const gapMs = record.arrivalMs - (segment?.toMs ?? -Infinity);
    if (Math.abs(gapMs) >= MIN_STEP_MS) {
      this.#gap = { frame: record.number, fromMs: segment?.toMs ?? 0, toMs: record.arrivalMs };
      if (Math.abs(gapMs) > MAX_GAP_MS) this.#splitAtGap();
      this.#budget = { cams: Infinity, untilMs: record.arrivalMs + AFTER_GAP_MS };
    } else if (record.arrivalMs >= this.#budget.untilMs) {
      this.#budget = { cams: CAMS_PER_S, untilMs: record.arrivalMs + 1000 };
    }
    this.frames++;
    if (this.#budget.cams > 0) this.#decode(record);
    this.segments[this.segments.length - 1].toMs = record.arrivalMs;
  }

  #decode(record: CaptureRecord): void {
    const frame = decodeFrame(record);
    if (frame.kind === 'skipped' && OTHER_TRAFFIC.includes(frame.reason)) this.foreignFrames++;
    if (frame.kind !== 'cam' || frame.forwarded) return;
    this.#budget.cams--;
    const { stationId, generationDeltaTime, latDeg, lonDeg } = frame.cam;
    const captureMs = record.arrivalMs;
    const camLeadMs = generationDeltaTime - captureMs;
    let sender = this.#senders.get(stationId);
    if (!sender) {
      if (this.#senders.size >= MAX_SENDERS) this.#senders.clear();
      sender = { frame: record.number, camLeadMs, sampledMs: -Infinity };
      this.#senders.set(stationId, sender);
    }
    this.#classifyGap(sender.frame, wrapMs(sender.camLeadMs - camLeadMs));
    sender.frame = record.number;
    sender.camLeadMs = camLeadMs;

    if (latDeg === null || lonDeg === null || Math.abs(captureMs - sender.sampledMs) < SAMPLE_INTERVAL_MS) return;
    sender.sampledMs = captureMs;
    const geoLeadMs = frame.geoTimestampMs - captureMs;
    const sample = { stationId, captureMs, camLeadMs, geoLeadMs, latDeg, lonDeg, rssiDbm: frame.rssiDbm };
    this.segments[this.segments.length - 1].cams.offer(sample);
  }

  /** `stepMs` is how far the capture's clock has moved against a sender's since that sender's previous frame. */
  #classifyGap(previousFrame: number, stepMs: number): void {
    const gap = this.#gap;
    if (!gap || previousFrame >= gap.frame) return;
    // What remains of the gap is the real silence, which cannot be negative.
    const silenceMs = gap.toMs - gap.fromMs - stepMs;
    if (Math.abs(stepMs) >= MIN_STEP_MS && silenceMs > -MIN_STEP_MS) this.#splitAtGap();
    this.#gap = null;
  }

  #splitAtGap(): void {
    const gap = this.#gap;
    this.#gap = null;
    if (!gap || this.segments.length >= MAX_SEGMENTS) return;
    const previous = this.segments.at(-1);
    if (previous) previous.toMs = gap.fromMs;
    const cams = new Decimator<CamSample>(MAX_CAM_SAMPLES);
    this.segments.push({ firstFrame: gap.frame, fromMs: gap.toMs, toMs: gap.toMs, cams });
  }
}
