// What the event stream carries. The live page is built against these types; docs/outputs.md describes them.
import type { PositioningSettings } from '../../positioning/settings.ts';
import type { Health, MapEntry, TrackRecord } from '../../runtime/report.ts';
import type { Covariance2 } from '../../wire/nmea/epoch.ts';

export interface HelloEvent extends Pick<PositioningSettings, 'profile' | 'select' | 'channel' | 'paper'> {
  readonly version: string;
}

/** A position as the receiver gave it. */
export interface RawFix {
  readonly time: string;
  readonly lat: number;
  readonly lon: number;
  readonly cov: Covariance2;
}

export interface StepEvent {
  /** Null before the first fix. */
  readonly track: TrackRecord | null;
  /** Those that arrived in this step. */
  readonly fixes: readonly RawFix[];
  readonly map: readonly MapEntry[];
}

/** The data of each event, by its name. */
export interface StreamEvents {
  readonly hello: HelloEvent;
  readonly step: StepEvent;
  readonly health: Health;
  readonly end: Record<string, never>;
}
