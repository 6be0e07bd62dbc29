// The `road` profile: one filter, and the list of what it fuses, in what order and on what conditions.

import type { Cooperation } from '../cooperation.ts';
import { admit } from '../filter/causes.ts';
import { Kalman } from '../filter/kalman.ts';
import { FIRST_SLOT, SLOT_STATES } from '../filter/states.ts';
import type { NeighbourReport, PlaneFix, SensorName } from '../inputs.ts';
import type { AlternativeHypothesis, Parking, PositionEstimate } from '../kinematics.ts';
import { taken } from '../measurement.ts';
import type { Cycle, Estimate, Profile } from '../profile.ts';
import { MAX_LINKS, type PositioningSettings } from '../settings.ts';
import type { Shift } from '../shift.ts';
import type { ControlStatus } from './control-status.ts';
import { estimateOf } from './motion/estimate.ts';
import { Prediction } from './motion/prediction.ts';
import type { GyroSpan } from './motion/transition.ts';
import { VehicleModel } from './motion/vehicle.ts';
import { Ranging } from './radio/ranging.ts';
import { Recovery } from './radio/recovery.ts';
import { ReceiverAiding } from './receiver/receiver.ts';
import {
  ageCalibration,
  type Calibration,
  calibrationOf,
  forgetCalibration,
  recallCalibration,
} from './sensors/calibration.ts';
import { SensorCrossCheck } from './sensors/cross-check.ts';
import { Gyro } from './sensors/gyro.ts';
import { Wheels } from './sensors/wheels.ts';
import { CarFollowing } from './traffic/car-following.ts';
import { RoadAiding } from './traffic/road.ts';
import { Traffic } from './traffic/traffic.ts';
import { DEPARTURE, RECEIVER, VEHICLE } from './tuning.ts';

export class RoadProfile implements Profile {
  readonly kalman = new Kalman(FIRST_SLOT, FIRST_SLOT + MAX_LINKS * SLOT_STATES);
  /** The position comes from an earlier run, and neither a fix nor the radio has confirmed it yet. */
  isRemembered = false;
  readonly #settings: PositioningSettings['road'];
  readonly #traffic = new Traffic();
  readonly #carFollowing = new CarFollowing(this.#traffic);
  readonly #vehicle: VehicleModel;
  readonly #gyro: Gyro;
  readonly #wheels: Wheels;
  readonly #prediction: Prediction;
  readonly #receiver: ReceiverAiding;
  readonly #road: RoadAiding;
  readonly #ranging: Ranging;
  readonly #recovery: Recovery;
  readonly #crossCheck: SensorCrossCheck;
  /** The status of the latest cycle. */
  #status: ControlStatus | null = null;
  #radioResets = 0;

  constructor(settings: PositioningSettings, cooperation: Cooperation) {
    const { kalman } = this;
    const vehicle = new VehicleModel(kalman, settings.antenna);
    this.#settings = settings.road;
    this.#vehicle = vehicle;
    this.#gyro = new Gyro(kalman);
    this.#wheels = new Wheels(kalman, vehicle);
    this.#prediction = new Prediction(kalman, vehicle, this.#carFollowing, settings);
    this.#receiver = new ReceiverAiding(kalman, vehicle, settings.road, !this.#prediction.isKnown);
    this.#road = new RoadAiding(kalman, vehicle, this.#traffic, settings.road.gnssSharedM);
    this.#ranging = new Ranging(kalman, vehicle, settings, cooperation);
    this.#recovery = new Recovery(kalman, vehicle, this.#ranging);
    this.#crossCheck = new SensorCrossCheck(kalman, vehicle, this.#traffic, this.#ranging);
    for (const sensor of ['speed', 'yawRate'] as const) forgetCalibration(kalman, sensor);
    this.lose();
  }

  get resets(): number {
    return this.#receiver.resets + this.#radioResets;
  }

  get calibration(): Calibration {
    return calibrationOf(this.kalman);
  }

  get wheelsReadZero(): boolean {
    return this.#wheels.readsZero;
  }

  /** Whether the car's own sensors measure all of its motion. */
  get deadReckons(): boolean {
    const status = this.#status;
    return status !== null && !this.isRemembered && (status.isParked || (status.hasWheels && status.hasGyro));
  }

  run(cycle: Cycle): void {
    const { timeMs, fix, readings, reports } = cycle;
    const before = this.#status;
    const gyro = this.#gyro.take(readings, before?.timeMs ?? timeMs, timeMs, this.#wheels.isParked(timeMs));
    const speed = this.#wheels.take(readings);
    const hasFix = fix !== null && !fix.deadReckoned;
    const status = this.#statusOf(cycle, hasFix);
    const isFree = this.#vehicle.hasPosition && !this.#prediction.isKnown;
    if (before && isFree) this.#endHypotheses(before, status, hasFix);
    this.#status = status;
    this.#traffic.hear(reports, timeMs);

    if (status.dtS > 0) this.#predict(status, gyro);
    if (speed && isFree && !status.isParked) this.#wheels.fuse(speed, status);
    if (fix) this.#fuseFix(fix, status);
    if (status.dtS > 0 && isFree) this.#followRoad(status);
    this.#ranging.fuse(reports, status, this.#receiver.lastFix);
    if (isFree) this.#crossCheck.run(reports, status);
    if (isFree && !status.isParked) this.#recovery.admitDeparture(status);
    this.#searchByRadio(reports, status);
  }

  estimate(timeMs: number): Estimate | null {
    if (!this.#vehicle.hasPosition) return null;
    const status = this.#status;
    return estimateOf(this.kalman, this.#vehicle, {
      filterMs: status?.timeMs ?? timeMs,
      timeMs,
      motion: { accelerationNoiseM2PerS3: this.#prediction.noiseM2PerS3, meanVelocity: null },
      errorTimeS: RECEIVER.averagedTimeFactor * this.#settings.gnssDriftTimeS,
      hypotheses: status ? this.#hypotheses(status) : [],
    });
  }

  lose(): void {
    this.#vehicle.forgetPosition();
    this.#prediction.restart();
    this.#road.release();
    this.#crossCheck.stop();
    this.#status = null;
    this.isRemembered = false;
  }

  recall(calibration: Calibration, parking: Parking | null): void {
    recallCalibration(this.kalman, calibration);
    if (!parking) return;
    this.#vehicle.resetPosition(parking);
    if (parking.yawRad !== null) this.#vehicle.recallYaw(parking.yawRad, parking.yawVarianceRad2);
    this.#vehicle.stop();
    this.#wheels.park();
    this.isRemembered = true;
  }

  /**
   * Stops relying on a sensor that has been found faulty. If its faulty readings `wereFused` before that was found,
   * its calibration and the recent motion are in doubt too.
   */
  excludeSensor(sensor: SensorName, wereFused: boolean): void {
    (sensor === 'speed' ? this.#wheels : this.#gyro).forget();
    if (wereFused) forgetCalibration(this.kalman, sensor);
    const sinceS = wereFused ? VEHICLE.persistenceS : 0;
    admit(this.kalman, { cause: this.#vehicle.manoeuvre(sinceS, sensor === 'speed' ? 'along' : 'across'), size: 1 });
  }

  /** Returns, once, the sensor that the other cars' paths and ranges have just shown to be wrong. */
  takeContradictedSensor(): SensorName | null {
    return this.#crossCheck.takeContradicted();
  }

  forget(senderKey: number): void {
    this.#traffic.forget(senderKey);
    this.#ranging.forget(senderKey);
  }

  locate(report: NeighbourReport, timeMs: number): PositionEstimate {
    return this.#ranging.locate(report, timeMs);
  }

  expectedPowerDbm(report: NeighbourReport, distanceM: number): number {
    return this.#ranging.expectedPowerDbm(report, distanceM);
  }

  shift(shift: Shift): void {
    this.#vehicle.shift(shift);
    this.#traffic.shift(shift);
    this.#crossCheck.shift(shift);
    this.#receiver.check.interrupt();
    this.#recovery.interrupt();
  }

  #statusOf({ timeMs, hasGnss, log }: Cycle, hasFix: boolean): ControlStatus {
    const before = this.#vehicle.hasPosition ? this.#status : null;
    const dtS = before ? (timeMs - before.timeMs) / 1000 : 0;
    const isParked = this.#wheels.isParked(timeMs);
    const hasWheels = this.#wheels.isInUse(timeMs);
    const hasGyro = this.#gyro.isInUse(timeMs);
    const isReckoned = this.#receiver.doppler?.deadReckons(timeMs) ?? false;
    const observesSpeed = hasGnss || hasWheels || isReckoned;
    const hasDeparted = !hasGnss && this.#recovery.hasDeparted(timeMs);
    const wasWaiting = before !== null && (before.isWaiting || (before.isAtRest && !before.isParked));
    const mayHaveSetOff = hasFix || hasDeparted || !this.#ranging.isInUse(timeMs) || this.#prediction.isLedAway;
    return {
      timeMs,
      dtS,
      hasGnss,
      hasCleanFix: hasGnss && this.#receiver.errors.isClean,
      hasWheels,
      hasGyro,
      observesYaw: hasGnss || hasGyro || isReckoned,
      observesSpeed,
      isParked,
      isAtRest: isParked || (hasGnss && !hasWheels && this.#receiver.doppler?.isAtRest === true),
      isWaiting: wasWaiting && !observesSpeed && !isParked && !mayHaveSetOff,
      outageS: hasGnss || isParked ? 0 : (before?.outageS ?? 0) + dtS,
      hasDeparted,
      log,
    };
  }

  #hypotheses(status: ControlStatus): AlternativeHypothesis[] {
    if (status.hasGnss) return this.#receiver.hypotheses;
    const departures = this.#recovery.hypotheses(status, this.#road.isAtEdge);
    return [...departures, ...this.#ranging.hypotheses, ...this.#wheels.hypotheses, ...this.#crossCheck.hypotheses];
  }

  /** A hypothesis that ends undecided, because an outage or a wait begins or ends, goes into the filter's covariance. */
  #endHypotheses(before: ControlStatus, status: ControlStatus, hasFix: boolean): void {
    const hasSetOff = before.isWaiting && !status.isWaiting;
    if (hasSetOff) this.#vehicle.resetSpeed(0, DEPARTURE.settingOffMps ** 2);
    // The status still lacks GNSS in the cycle of the fix that ends an outage.
    if (!status.hasGnss && (before.hasGnss || hasFix)) this.#vehicle.absorb(this.#hypotheses(before));
    else if (hasSetOff) this.#vehicle.absorb(this.#recovery.hypotheses(before, this.#road.isAtEdge));
    if (before.hasGnss && !status.hasGnss) this.#receiver.endHypotheses();
  }

  #predict(status: ControlStatus, gyro: GyroSpan | null): void {
    this.#receiver.advance(status.dtS);
    this.#ranging.advance(status);
    this.#wheels.advance(status);
    ageCalibration(this.kalman, status.dtS);
    const turning = gyro && this.#gyro.fuseStandstill(gyro, status) ? null : gyro;
    this.#prediction.run(status, turning, this.#road.isOnRamp(status.timeMs));
  }

  #fuseFix(fix: PlaneFix, status: ControlStatus): void {
    const receiver = this.#receiver;
    if (!this.#vehicle.hasPosition) {
      // A receiver that dead-reckons since its last fix has been without GNSS for as long as we have.
      if (!fix.deadReckoned || !receiver.lastFix) receiver.start(fix, status);
    } else if (fix.deadReckoned) {
      if (!this.deadReckons) receiver.doppler?.fuseDeadReckoning(fix, status);
    } else {
      receiver.fuse(fix, status);
      this.#wheels.compare(fix, receiver.doppler?.velocity ?? null, receiver.check.chord);
      this.isRemembered = false;
    }
  }

  #followRoad(status: ControlStatus): void {
    const { followRoad, followTraffic } = this.#settings;
    if (!(followRoad || followTraffic) || (status.hasDeparted && !status.observesYaw)) {
      this.#road.release();
      return;
    }
    const geometry = this.#road.advance(status);
    if (geometry) this.#carFollowing.findLeaders(geometry.sameWay, status);
    if (followRoad) this.#road.fuse(geometry, status);
  }

  #searchByRadio(reports: readonly NeighbourReport[], status: ControlStatus): void {
    // A car whose bus is asleep may have been towed, as may one whose unit was off.
    const isAsleep = status.isParked && !this.#wheels.isHeard(status.timeMs);
    const found = this.#recovery.search(status, reports, this.isRemembered || isAsleep);
    if (found === 'confirmed') this.isRemembered = false;
    if (found === 'confirmed' || !found) return;
    if (this.#vehicle.hasPosition) this.#radioResets++;
    if (isAsleep) this.#wheels.forget();
    this.lose();
    this.#vehicle.resetPosition(found);
    if (!this.#prediction.isKnown) this.#recovery.resetMotion(found);
    this.#status = { ...status, outageS: 0, isWaiting: false };
    status.log.push(taken(status.timeMs, 'radio-fix', 0, found.covM2[0] + found.covM2[2]));
  }
}
