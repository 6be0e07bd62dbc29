// The unit: one tick of bytes in, one report out. It depends on nothing but its settings and its ticks.
import type { CapturedFrame, DeviceChange, DeviceName, Tick } from '../../drivers/driver.ts';
import { type TrustFile, trustIn } from '../../drivers/trust.ts';
import { decodeFrame } from '../wire/frame.ts';
import type { Epoch } from '../wire/nmea/epoch.ts';
import { NmeaReader } from '../wire/nmea/reader.ts';
import { BeaconService } from './beacon/service.ts';
import { type Navigation, Navigator } from './navigator.ts';
import { Notices } from './notices.ts';
import { trackRecord } from './records.ts';
import type { Health, MapEntry, Mode, StepReport, TrackRecord, UnitView } from './report.ts';
import { SecurityGate } from './security/gate.ts';
import type { JudgedFrame } from './security/proof.ts';
import type { UnitSettings } from './settings.ts';
import { TimeBase } from './time-base.ts';
import { CanSensors } from './vehicle/can-sensors.ts';
import type { SensorReading } from './vehicle/reading.ts';

export interface UnitOptions {
  /** Build our own CAMs. */
  readonly transmit?: boolean;
  /** The files of a trust folder, until a tick brings others. */
  readonly trust?: readonly TrustFile[];
  /** Treats an epoch as if it had no fix. Its time still counts. */
  readonly withholdFix?: (epoch: Epoch) => boolean;
}

export class Unit implements UnitView {
  readonly #options: UnitOptions;
  readonly #nmea: NmeaReader;
  readonly #can: CanSensors;
  readonly #time: TimeBase;
  readonly #navigator: Navigator;
  readonly #gate: SecurityGate;
  readonly #beacons: BeaconService;
  readonly #notices = new Notices();
  readonly #counts = { steps: 0, overruns: 0, epochs: 0, fixes: 0, frames: 0, cams: 0, camsSent: 0 };
  readonly #drops: Record<string, number> = {};
  readonly #rejections: Record<string, number> = {};
  readonly #devices: Partial<Record<DeviceName, DeviceChange>> = {};
  /** Empty without sensors. */
  readonly #sensorCounts: Record<string, number> = {};
  #latenessMs = 0;
  /** Null until the first fix. */
  #mode: Mode | null = null;

  constructor(settings: UnitSettings, options: UnitOptions = {}) {
    this.#options = options;
    this.#nmea = new NmeaReader(settings.gnss, (reason) => this.#drop(reason));
    this.#can = new CanSensors(settings.vehicle, (reason) => this.#drop(reason));
    this.#time = new TimeBase(settings.gnss);
    this.#navigator = new Navigator(settings, options.transmit ?? false);
    this.#beacons = new BeaconService(settings.beacon, settings.seed);
    this.#gate = new SecurityGate(settings.security, {
      use: (frame, arrivalMs) => this.#useCam(frame, arrivalMs),
      drop: (reason) => this.#drop(reason),
      toUtcMs: (arrivalMs) => this.#time.toUtcMs(arrivalMs),
      proofOf: (stationId) => this.#navigator.table.proofOf(stationId),
      forget: (stationId) => this.#navigator.forget(stationId),
      notify: (notice) => this.#notices.add(notice),
    });
    if (options.trust) this.#gate.trust(options.trust);
  }

  step(tick: Tick): StepReport {
    this.#readDriver(tick);
    const epochs = this.#readGnss(tick);
    for (const reading of this.#can.read(tick.can ?? [])) this.#sense(reading);
    const trust = trustIn(tick);
    if (trust) this.#gate.trust(trust);
    for (const frame of tick.frames) this.#readFrame(frame);
    const peers = this.#gate.release(tick.atMs);
    const timeMs = this.#time.stepTimeMs(tick.atMs);
    const navigation = timeMs === null ? null : this.#navigator.step(timeMs);
    const track = timeMs === null || !navigation ? null : this.#track(timeMs, navigation);
    const own = navigation?.own ?? null;
    this.#gate.moveTo(own);
    const camFrame = this.#beacons.step(tick.atMs, this.#options.transmit ? own : null);
    if (camFrame) this.#counts.camsSent++;
    const measurements = navigation?.measurements ?? [];
    return { track, own, epochs, measurements, notices: this.#notices.take(), camFrame, peers };
  }

  map(): MapEntry[] {
    return this.#navigator.map();
  }

  health(): Health {
    return {
      mode: this.#mode,
      devices: { ...this.#devices },
      counts: { ...this.#counts, ...this.#sensorCounts, ...this.#gate.counts, resets: this.#navigator.resets },
      drops: { ...this.#drops },
      rejections: { ...this.#rejections },
      latenessMs: this.#latenessMs,
      channelLoad: this.#beacons.channelLoad,
    };
  }

  #drop(reason: string | null, count = 1): void {
    if (reason !== null) this.#drops[reason] = (this.#drops[reason] ?? 0) + count;
  }

  #readDriver({ timing, drops, devices }: Tick): void {
    this.#counts.steps++;
    this.#counts.overruns += timing?.overruns ?? 0;
    this.#latenessMs = timing?.latenessMs ?? 0;
    if (drops) for (const [reason, count] of Object.entries(drops)) this.#drop(reason, count);
    for (const change of devices ?? []) {
      this.#devices[change.device] = change;
      this.#notices.deviceChanged(change);
    }
  }

  #readGnss(tick: Tick): Epoch[] {
    for (const { bytes, arrivalMs } of tick.gnss) this.#nmea.push(bytes, arrivalMs);
    const believed: Epoch[] = [];
    for (const epoch of this.#nmea.take(tick.atMs)) {
      this.#counts.epochs++;
      const verdict = this.#time.observe(epoch);
      if (verdict === 'outlier') {
        this.#drop('gnss-time-outlier');
        continue;
      }
      if (verdict === 'jumped') {
        this.#navigator.restart();
        if (this.#mode) this.#notices.timeJumped(epoch.timeMs);
      }
      if (epoch.fix) this.#counts.fixes++;
      this.#drop(this.#navigator.addEpoch(this.#options.withholdFix?.(epoch) ? { ...epoch, fix: null } : epoch));
      believed.push(epoch);
    }
    return believed;
  }

  /** Every reading of the car's own sensors comes through here. */
  #sense(reading: SensorReading): void {
    const count = reading.sensor === 'speed' ? 'speedReadings' : 'yawRateReadings';
    this.#sensorCounts[count] = (this.#sensorCounts[count] ?? 0) + 1;
  }

  #readFrame(captured: CapturedFrame): void {
    this.#counts.frames++;
    this.#beacons.hear(captured);
    const frame = decodeFrame(captured);
    if (frame.kind === 'skipped') {
      this.#drop(frame.reason);
    } else if (frame.transmitted || this.#beacons.isOwn(frame.mac, frame.cam.stationId)) {
      this.#drop('own-frame');
    } else {
      this.#counts.cams++;
      this.#notices.camHeard(frame);
      this.#gate.hear(frame, captured);
    }
  }

  /** Only what the gate lets through may move anything. */
  #useCam(frame: JudgedFrame, arrivalMs: number): void {
    const arrivalUtcMs = this.#time.toUtcMs(arrivalMs);
    this.#drop(arrivalUtcMs === null ? 'cam-before-first-fix' : this.#navigator.addCam(frame, arrivalUtcMs));
  }

  #track(timeMs: number, { own, mode, measurements }: Navigation): TrackRecord | null {
    if (!this.#mode && !measurements.some(({ kind }) => kind === 'gnss-position')) return null;
    const links = new Set<number>();
    for (const { verdict, reason, stationId } of measurements) {
      if (verdict === 'fused' && stationId !== null) links.add(stationId);
      if (verdict === 'rejected' && reason !== null) this.#rejections[reason] = (this.#rejections[reason] ?? 0) + 1;
    }
    this.#mode = mode;
    this.#notices.stepped(timeMs, mode, this.#navigator.clockErrorMs);
    return trackRecord(timeMs, own, mode, this.#navigator.neighbours, [...links]);
  }
}
