// Holds the estimator and the neighbours in one local plane, and moves that plane along with the vehicle.
import { Estimator } from '../positioning/estimator.ts';
import { EAST, type Kinematics, length, NORTH } from '../positioning/kinematics.ts';
import type { Measurement } from '../positioning/measurement.ts';
import { LocalPlane } from '../positioning/plane.ts';
import { Shift } from '../positioning/shift.ts';
import type { CamFrame } from '../wire/frame.ts';
import type { Epoch, Fix } from '../wire/nmea/epoch.ts';
import { ModeTracker } from './mode.ts';
import { mapEntry } from './neighbours/map.ts';
import { NeighbourTable } from './neighbours/table.ts';
import { DopplerCheck, toPlaneFix } from './own-fix.ts';
import { ownState } from './own-state.ts';
import type { MapEntry, Mode, OwnState } from './report.ts';
import type { UnitSettings } from './settings.ts';

/** The plane moves before its distortion reaches a millimetre. */
const PLANE_RADIUS_M = 5000;
/** A fix this far out is not on the plane at all. */
const MAX_FIX_DISTANCE_M = 20_000;
/** So many such fixes in a row mean that we, not they, are in the wrong place. */
const FAR_FIXES_TO_BELIEVE = 3;

export interface Navigation {
  readonly own: OwnState | null;
  readonly mode: Mode;
  readonly measurements: Measurement[];
}

export class Navigator {
  readonly #estimator: Estimator;
  /** Never hears the radio. Neighbours fuse its estimate, so that nothing of theirs comes back to them. */
  readonly #solo: Estimator | null;
  #table = new NeighbourTable();
  #doppler = new DopplerCheck();
  #modes = new ModeTracker();
  #plane: LocalPlane | null = null;
  #estimate: Kinematics | null = null;
  #nowMs = 0;
  #altitudeM: number | null = null;
  #headingDeg: number | null = null;
  #farFixes = 0;

  constructor(settings: UnitSettings, transmit: boolean) {
    this.#estimator = new Estimator(settings, settings.seed);
    const needsSolo = transmit && settings.beacon.extension && settings.select !== 'none';
    this.#solo = needsSolo ? new Estimator({ ...settings, select: 'none' }) : null;
  }

  get neighbours(): number {
    return this.#table.size;
  }

  get table(): NeighbourTable {
    return this.#table;
  }

  get resets(): number {
    return this.#estimator.resets;
  }

  get clockErrorMs(): number {
    return this.#table.clockErrorMs;
  }

  /** Forgets all that is tied to a time or a place. */
  restart(): void {
    this.#estimator.restart();
    this.#solo?.restart();
    this.#table = new NeighbourTable();
    this.#doppler = new DopplerCheck();
    this.#modes = new ModeTracker();
    this.#plane = this.#estimate = null;
  }

  /** Returns the reason, if the epoch's fix or a part of it is dropped. */
  addEpoch(epoch: Epoch): string | null {
    const { fix } = epoch;
    if (fix && this.#isOffPlane(fix)) {
      if (this.#estimator.profile && ++this.#farFixes < FAR_FIXES_TO_BELIEVE) return 'fix-too-far';
      this.restart();
    }
    this.#modes.noteEpoch(epoch);
    if (!fix) return null;
    this.#farFixes = 0;
    this.#altitudeM = fix.altitudeM;
    this.#plane ??= new LocalPlane(fix);
    const stated = toPlaneFix(fix, epoch.timeMs, this.#plane);
    const wrong = this.#doppler.isWrong(stated);
    const planeFix = wrong ? { ...stated, velocityMps: null } : stated;
    this.#estimator.addFix(planeFix);
    this.#solo?.addFix(planeFix);
    return wrong ? 'gnss-velocity-wrong' : null;
  }

  /** Returns the reason, if the CAM is dropped. */
  addCam(frame: CamFrame, arrivalUtcMs: number): string | null {
    if (!this.#plane) return 'cam-before-first-fix';
    const beacon = this.#table.hear(frame, arrivalUtcMs, this.#plane);
    if (typeof beacon === 'string') return beacon;
    this.#estimator.addBeacon(beacon);
    return null;
  }

  /** For a neighbour whose CAMs have turned out to be forged. */
  forget(stationId: number): void {
    this.#table.forget(stationId);
  }

  step(nowMs: number): Navigation {
    this.#nowMs = nowMs;
    this.#movePlane();
    this.#table.expire(nowMs);
    const { estimate, measurements } = this.#estimator.step(nowMs);
    const solo = this.#solo ? this.#solo.step(nowMs).estimate : estimate;
    for (const measurement of measurements) {
      if (measurement.kind === 'rssi') this.#table.noteVerdict(measurement);
      if (measurement.verdict === 'fused') this.#modes.noteFused(measurement, nowMs);
    }
    if (!estimate || !this.#plane) return { own: null, mode: 'lost', measurements };
    this.#estimate = estimate;
    const own = ownState(estimate, solo, {
      plane: this.#plane,
      altitudeM: this.#altitudeM,
      lastHeadingDeg: this.#headingDeg,
      coasting: !this.#modes.hasGnss(nowMs),
    });
    this.#headingDeg = own.headingDeg;
    return { own, mode: this.#modes.mode(nowMs), measurements };
  }

  map(): MapEntry[] {
    const plane = this.#plane;
    const own = this.#estimate;
    if (!plane || !own) return [];
    const { profile } = this.#estimator;
    return Array.from(this.#table.values(), (neighbour) => mapEntry(neighbour, this.#nowMs, own, profile, plane));
  }

  #isOffPlane(fix: Fix): boolean {
    const point = this.#plane?.toPlane(fix.latDeg, fix.lonDeg);
    return point !== undefined && !(length(point.eastM, point.northM) < MAX_FIX_DISTANCE_M);
  }

  #movePlane(): void {
    const estimate = this.#estimate;
    if (!this.#plane || !estimate || length(estimate.state[EAST], estimate.state[NORTH]) < PLANE_RADIUS_M) return;
    const centre = { eastM: estimate.state[EAST], northM: estimate.state[NORTH] };
    const origin = this.#plane.toGeo(centre.eastM, centre.northM);
    const shift = new Shift(-this.#plane.convergenceRad(origin.latDeg, origin.lonDeg), centre);
    this.#plane = new LocalPlane(origin);
    this.#estimate = shift.kinematics(estimate);
    this.#estimator.shift(shift);
    this.#solo?.shift(shift);
    this.#table.shift(shift);
    this.#doppler.shift(shift);
  }
}
