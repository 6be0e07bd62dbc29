// What a report's page is given, as JSON. Times named `atS`, `fromS` and `toS` count from the track's first record.
import type { PositioningSettings } from '../../positioning/settings.ts';
import type { Mode } from '../../runtime/report.ts';
import type { Covariance2 } from '../../wire/nmea/epoch.ts';
import type { Calibration } from '../calibrate/calibrator.ts';

/** The estimators that a report compares. Every list with one entry for each is in this order. */
export const RUNS = ['none', 'paper', 'road'] as const;
export type RunName = (typeof RUNS)[number];
export const ROAD = RUNS.indexOf('road');
export const RUN_TITLES: Readonly<Record<RunName, string>> = { none: 'no radio', paper: 'paper', road: 'road' };

/** An estimate, as an offset from its moment's place. Tuples keep a long drive's file small. */
export type Estimate = readonly [eastM: number, northM: number, cov: Covariance2, mode: Mode];

export interface Moment {
  readonly atS: number;
  /** The reference's place if `referenced`, else that of the last run that has one. Null if all are lost. */
  readonly place: readonly [latDeg: number, lonDeg: number] | null;
  readonly referenced: boolean;
  /** Null where lost. */
  readonly runs: readonly (Estimate | null)[];
  /** The receiver's latest fix since the moment before, as an offset. */
  readonly fix: readonly [eastM: number, northM: number] | null;
  readonly neighbours: number;
}

/** Figures are null if nothing was answered. */
export interface Accuracy {
  readonly medianM: number | null;
  readonly p95M: number | null;
  readonly maxM: number | null;
  readonly ellipseM: number | null;
  readonly inside: number | null;
  readonly answered: number;
  /** The error at each whole percentile, from 0 to 100. */
  readonly percentilesM: readonly number[];
}

export interface Phase {
  readonly name: string;
  readonly runs: readonly Accuracy[];
}

export interface Outage {
  readonly fromS: number;
  readonly toS: number;
  /** Between the fixes on either side, in a straight line. */
  readonly distanceM: number | null;
  readonly withheld: boolean;
  /** How far each run was from the fix that ended the outage. Null if it was lost, or no fix came. */
  readonly missesM: readonly (number | null)[];
}

export interface RunSummary {
  /** The share of steps in each mode. */
  readonly modes: Readonly<Partial<Record<Mode, number>>>;
  /** The median semi-major axis of the stated 95 % ellipse. */
  readonly ellipseM: number | null;
  readonly rejections: Readonly<Record<string, number>>;
}

export type ChannelKey = keyof PositioningSettings['channel'];

export interface Channel {
  readonly configured: PositioningSettings['channel'];
  readonly fit: Calibration['channel'];
  /** Why there is no fit. */
  readonly failure: string | null;
  readonly frames: number;
  readonly senders: number;
  readonly setAside: number;
  readonly samples: readonly (readonly [distanceM: number, rssiDbm: number])[];
}

export interface ReportData {
  readonly name: string;
  readonly version: string;
  readonly select: string;
  readonly startTime: string;
  readonly durationS: number;
  readonly distanceM: number;
  /** What errors are measured against, in words; null if there is nothing. */
  readonly reference: string | null;
  readonly warnings: readonly string[];
  /** A long drive has one moment for this many seconds: the worst. */
  readonly intervalS: number;
  readonly moments: readonly Moment[];
  /** The one that matters most comes first. Empty without a reference. */
  readonly phases: readonly Phase[];
  readonly outages: readonly Outage[];
  readonly runs: readonly RunSummary[];
  readonly channel: Channel;
  readonly counts: Readonly<Record<string, number>>;
  readonly drops: Readonly<Record<string, number>>;
}
