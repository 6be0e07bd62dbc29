// Calibrates the [channel] table on a drive, and judges which of its keys the drive can tell.
import type { Tick } from '../../../drivers/driver.ts';
import { positioningSchema } from '../../positioning/settings.ts';
import type { UnitSettings } from '../../runtime/settings.ts';
import { Unit } from '../../runtime/unit.ts';
import { type ChannelFit, type ChannelKey, type Fitted, fitChannel } from './fit.ts';
import { SampleCollector, type Sender, SKIP_REASONS, type SkipReason } from './samples.ts';

const LONGER_AND_NEARER = 'it needs more frames, well above the floor, at several a second from each sender';

/** Beyond these margins a fitted value is no better than the default. */
const DEMANDS: Record<ChannelKey, { margin: (value: number) => number; advice: string }> = {
  pathLossExponent: { margin: () => 0.35, advice: 'it needs more senders that pass from near to far' },
  referencePowerDbm: { margin: () => Infinity, advice: 'it goes with the exponent' },
  shadowingDb: { margin: () => 1, advice: LONGER_AND_NEARER },
  shadowingTimeS: { margin: (timeS) => timeS, advice: LONGER_AND_NEARER },
  fadingDb: { margin: () => 1, advice: LONGER_AND_NEARER },
  senderGainDb: {
    margin: (gainDb) => Math.max(1.5, gainDb / 2),
    advice: 'it needs more senders, each heard for longer',
  },
};

export interface Verdict extends Fitted {
  /** Why the drive cannot tell this key; null if it can. */
  readonly doubt: string | null;
}

export interface Calibration {
  /** Null if no sender was heard well enough to try. */
  readonly channel: Readonly<Record<ChannelKey, Verdict>> | null;
  /** Why the drive can tell no key at all; null if it can tell some. */
  readonly failure: string | null;
  /** An average sender's power at 100 m. */
  readonly levelDbm: Fitted | null;
  /** Shadowing and fading together. */
  readonly scatterDb: Fitted | null;
  /** Weaker frames were left out of the curve, as too near the receiver's floor. */
  readonly cutDbm: number | null;
  /** The senders behind the fit, each with its distances and powers. */
  readonly used: readonly Sender[];
  readonly samples: number;
  readonly senders: number;
  /** The station ids that were not believed, by reason. */
  readonly setAside: Readonly<Record<'position-against-speed' | 'power-against-position', readonly number[]>>;
  /** CAMs that gave no sample, by reason. */
  readonly skipped: Readonly<Record<string, number>>;
}

export class Calibrator {
  readonly #unit: Unit;
  readonly #collector = new SampleCollector();

  constructor(settings: UnitSettings) {
    this.#unit = new Unit({ ...settings, profile: 'road', select: 'none' });
  }

  step(tick: Tick): void {
    this.#collector.add(tick, this.#unit.step({ ...tick, frames: [] }));
  }

  finish(): Calibration {
    const { credible, inconsistent } = this.#collector.senders();
    const { skipped } = this.#collector;
    const fit = fitChannel(credible);
    const channel = fit && judge(fit);
    const used = fit?.used ?? credible;
    const samples = used.reduce((sum, sender) => sum + sender.samples.length, 0);
    const ids = (senders: readonly Sender[]): number[] => [...new Set(senders.map((sender) => sender.stationId))];
    const tellsSome = Object.values(channel ?? {}).some((verdict) => !verdict.doubt);
    return {
      channel,
      failure: tellsSome ? null : `this drive cannot tell the channel: ${lack(samples, skipped)}`,
      levelDbm: fit?.values.levelDbm ?? null,
      scatterDb: fit?.values.scatterDb ?? null,
      cutDbm: fit?.cutDbm ?? null,
      used,
      samples,
      senders: used.length,
      setAside: { 'position-against-speed': ids(inconsistent), 'power-against-position': ids(fit?.contradicted ?? []) },
      skipped,
    };
  }
}

function lack(samples: number, skipped: Readonly<Record<string, number>>): string {
  const [commonest] = Object.entries(skipped).sort((a, b) => b[1] - a[1]);
  if (commonest && commonest[1] > samples) return SKIP_REASONS[commonest[0] as SkipReason];
  return samples === 0 ? 'it has no CAMs from credible senders' : 'it is too short, or its senders too few or too weak';
}

function judge({ values }: ChannelFit): Record<ChannelKey, Verdict> {
  const doubtOf = (key: ChannelKey): string | null => {
    const { value, margin } = values[key];
    if (!Number.isFinite(value + margin) || margin > DEMANDS[key].margin(value)) return DEMANDS[key].advice;
    const isPossible = positioningSchema.safeParse({ channel: { [key]: value } }).success;
    return isPossible ? null : 'the fit lies outside the range of real channels';
  };
  const doubts = new Map((Object.keys(DEMANDS) as ChannelKey[]).map((key) => [key, doubtOf(key)]));
  // One without the other would move the whole curve up or down.
  if (doubts.get('pathLossExponent')) doubts.set('referencePowerDbm', DEMANDS.referencePowerDbm.advice);
  else if (doubts.get('referencePowerDbm')) doubts.set('pathLossExponent', 'it goes with the reference power');
  const verdicts = [...doubts].map(([key, doubt]) => [key, { ...values[key], doubt }]);
  return Object.fromEntries(verdicts);
}
