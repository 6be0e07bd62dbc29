// Gathers each sender's received powers with the distances at which they were measured.
import type { CapturedFrame, Tick } from '../../../drivers/driver.ts';
import { LocalPlane, type PlanePoint, RAD_PER_DEG } from '../../base/geo.ts';
import { largestVariance, length } from '../../positioning/kinematics.ts';
import type { OwnState, StepReport } from '../../runtime/report.ts';
import type { Cam } from '../../wire/cam/cam.ts';
import { covarianceFromEllipse } from '../../wire/cam/ellipse.ts';
import { decodeFrame } from '../../wire/frame.ts';
import { camLagMs } from '../../wire/its-time.ts';

/** This many samples hold an hour or more of ordinary traffic. With more, the fit would gain little and cost much. */
const MAX_SAMPLES = 150_000;
/** A distance is used if it is this many times its own error, which then adds at most 1 dB. */
const DISTANCE_OVER_ERROR = 8;
/** Nearer than this the cars' bodies decide the power, not the distance. */
const MIN_DISTANCE_M = 10;
/** This is beyond radio range, so a CAM that claims a greater distance has a false position. */
const MAX_DISTANCE_M = 5000;
const UNSTATED_VARIANCE_M2 = 9;
/** A CAM that seems older than this, or as far from the future, comes from a wrong clock and is taken as new. */
const MAX_AGE_MS = 300;
/** Speed and displacement are compared over about this long, and may differ by this much. */
const MOTION_CHECK = { fromMs: 1000, toMs: 5000, slackMps: 3, slackShare: 0.3 };

/** The reasons why a CAM gives no sample. Each has the message that is shown if it applies to most of a drive. */
export const SKIP_REASONS = {
  'no-rssi': 'its frames have no RSSI; capture on a monitor interface',
  forwarded: 'its CAMs were forwarded, so their power is not their senders’',
  'no-position': 'its CAMs have no position',
  'no-own-fix': 'there was no GNSS fix while its CAMs arrived',
  'enough-samples': 'the part that was used is too uniform',
  'too-far': 'its CAMs claim positions kilometres from ours',
  'distance-unsure': 'its senders are too near, for the accuracy of the positions',
  'out-of-order': 'its time runs backwards',
} as const;

export type SampleSkipReason = keyof typeof SKIP_REASONS;

export interface RssiSample {
  readonly timeMs: number;
  readonly distanceM: number;
  readonly rssiDbm: number;
}

/** The samples of one sender, which is a station id and address on one channel. It is assumed to have one gain. */
export interface RssiSeries {
  readonly stationId: number;
  /** In order of time. */
  readonly samples: readonly RssiSample[];
}

interface GrowingSeries extends RssiSeries {
  readonly samples: RssiSample[];
  /** The position from which its next displacement is measured. */
  mark: { readonly timeMs: number; readonly latDeg: number; readonly lonDeg: number };
  /** How often its displacement matched its stated speed, less how often it did not. */
  agreement: number;
}

export class SampleCollector {
  /** CAMs that gave no sample, by reason. */
  readonly skipped: Record<string, number> = {};
  readonly #senders = new Map<string, GrowingSeries>();
  #count = 0;

  /** The report must come from a unit that ignores the radio, or the fit would confirm its own model. */
  add(tick: Tick, { own, track }: StepReport): void {
    for (const frame of tick.frames) {
      const reason = this.#take(frame, tick.atMs, track?.mode === 'gnss' ? own : null);
      if (reason) this.skipped[reason] = (this.skipped[reason] ?? 0) + 1;
    }
  }

  /** A sender is credible if its positions mostly move at the speed that it states. */
  senders(): { credible: RssiSeries[]; inconsistent: RssiSeries[] } {
    const all = [...this.#senders.values()];
    return {
      credible: all.filter((sender) => sender.agreement >= 0),
      inconsistent: all.filter((sender) => sender.agreement < 0),
    };
  }

  #take(captured: CapturedFrame, stepAtMs: number, own: OwnState | null): SampleSkipReason | null {
    const frame = decodeFrame(captured);
    if (frame.kind === 'skipped' || frame.transmitted) return null;
    const { cam, rssiDbm } = frame;
    const { latDeg, lonDeg } = cam;
    if (rssiDbm === null) return 'no-rssi';
    if (frame.forwarded) return 'forwarded';
    if (latDeg === null || lonDeg === null) return 'no-position';
    if (!own) return 'no-own-fix';
    if (this.#count >= MAX_SAMPLES) return 'enough-samples';

    const timeMs = own.timeMs + captured.arrivalMs - stepAtMs;
    const plane = new LocalPlane(own);
    const stated = plane.toPlane(latDeg, lonDeg);
    const theirs = moved(stated, cam, ageMs(cam, timeMs));
    const ours = moved({ eastM: 0, northM: 0 }, own, timeMs - own.timeMs);
    const distanceM = length(theirs.eastM - ours.eastM, theirs.northM - ours.northM);
    if (!(distanceM <= MAX_DISTANCE_M)) return 'too-far';
    const cov = cam.ellipse ? covarianceFromEllipse(cam.ellipse) : null;
    const { covariance } = own.detail;
    const varianceM2 =
      (cov ? largestVariance(cov) : cam.ellipse ? Infinity : UNSTATED_VARIANCE_M2) +
      largestVariance([covariance[0], covariance[1], covariance[5]]);
    if (distanceM < Math.max(MIN_DISTANCE_M, DISTANCE_OVER_ERROR * Math.sqrt(varianceM2))) return 'distance-unsure';

    const key = `${cam.stationId} ${frame.mac} ${frame.frequencyMhz}`;
    const mark = { timeMs, latDeg, lonDeg };
    const sender = this.#senders.get(key) ?? { stationId: cam.stationId, samples: [], mark, agreement: 0 };
    this.#senders.set(key, sender);
    if (timeMs < (sender.samples.at(-1)?.timeMs ?? timeMs)) return 'out-of-order';
    checkMotion(sender, mark, cam.speedMps);
    sender.samples.push({ timeMs, distanceM, rssiDbm });
    this.#count++;
    return null;
  }
}

function ageMs(cam: Cam, arrivalMs: number): number {
  const statedMs = camLagMs(cam.generationDeltaTime, Math.round(arrivalMs));
  return Math.abs(statedMs) <= MAX_AGE_MS ? statedMs : 0;
}

function moved(from: PlanePoint, motion: Pick<Cam, 'speedMps' | 'headingDeg'>, forMs: number): PlanePoint {
  if (motion.speedMps === null || motion.headingDeg === null) return from;
  const [runM, headingRad] = [(motion.speedMps * forMs) / 1000, motion.headingDeg * RAD_PER_DEG];
  return { eastM: from.eastM + runM * Math.sin(headingRad), northM: from.northM + runM * Math.cos(headingRad) };
}

function checkMotion(sender: GrowingSeries, now: GrowingSeries['mark'], speedMps: number | null): void {
  const { fromMs, toMs, slackMps, slackShare } = MOTION_CHECK;
  const spanMs = now.timeMs - sender.mark.timeMs;
  if (spanMs < fromMs) return;
  if (spanMs <= toMs && speedMps !== null) {
    const { eastM, northM } = new LocalPlane(sender.mark).toPlane(now.latDeg, now.lonDeg);
    const differenceMps = Math.abs((1000 * length(eastM, northM)) / spanMs - speedMps);
    sender.agreement += differenceMps <= slackMps + slackShare * speedMps ? 1 : -1;
  }
  sender.mark = now;
}
