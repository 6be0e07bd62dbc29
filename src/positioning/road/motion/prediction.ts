// What drives the prediction: the gyro where there is one, the traffic where there are no wheels, and else the model.
import { fuseGated } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, NORTH, SPEED, TURN_RATE, WEAVE, YAW } from '../../filter/states.ts';
import { taken } from '../../measurement.ts';
import type { PositioningSettings } from '../../settings.ts';
import { zeroYawRate } from '../aids/standstill.ts';
import type { Conditions } from '../conditions.ts';
import { type Hints, NO_HINTS, type Traffic } from '../map/traffic.ts';
import { SENSORS } from '../tuning.ts';
import { drivingDynamics, whiteNoiseM2PerS3 } from './dynamics.ts';
import { type KnownMotion, knownMotion, relaxation } from './known.ts';
import { DrivingStyle } from './style.ts';
import type { GyroSpan } from './transition.ts';
import type { Vehicle } from './vehicle.ts';

/** Below this weight the traffic has no say worth recording. */
const MIN_LOGGED_WEIGHT = 0.2;

export class Prediction {
  /** For those who predict us. */
  noiseM2PerS3 = 1;
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #traffic: Traffic;
  readonly #followsTraffic: boolean;
  readonly #known: KnownMotion | null;
  readonly #style = new DrivingStyle();

  constructor(kalman: Kalman, vehicle: Vehicle, traffic: Traffic, settings: PositioningSettings) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#traffic = traffic;
    this.#followsTraffic = settings.road.followTraffic;
    this.#known = knownMotion(settings.mobility);
  }

  /** A mean velocity that is configured replaces all that would steer the vehicle. */
  get isKnown(): boolean {
    return this.#known !== null;
  }

  /** Sets the motion to what is known of it before any measurement. */
  restart(): void {
    const known = this.#known;
    this.#vehicle.forgetMotion();
    if (!known) return;
    this.#vehicle.align(known.yawRad, 0);
    this.#vehicle.halt();
    this.#kalman.reset(SPEED, known.speedMps, known.speedVariance);
    this.#kalman.addNoise(Row.of(YAW).add(WEAVE), known.dynamics.weaveVariance);
  }

  run(conditions: Conditions, gyro: GyroSpan | null, isOnRamp: boolean): void {
    const { timeMs, dtS, stands, isParked, log } = conditions;
    if (this.#known) {
      this.#vehicle.predict(dtS, this.#known.dynamics, relaxation(this.#known, dtS), null, 0);
      this.noiseM2PerS3 = this.#known.dynamics.speedNoiseM2PerS3;
      return;
    }
    const readsBias =
      gyro && stands && fuseGated(this.#kalman, zeroYawRate(this.#kalman.x, timeMs, gyro.mean, dtS), log);
    if (isParked) {
      this.#vehicle.halt();
      log.push(taken(timeMs, 'parked', 0, 0));
    } else {
      this.#drive(conditions, readsBias ? null : gyro, isOnRamp);
    }
  }

  #drive(conditions: Conditions, gyro: GyroSpan | null, isOnRamp: boolean): void {
    const { timeMs, dtS, hasGnss, hasWheels, hasDeparted, unseenS, log } = conditions;
    const kalman = this.#kalman;
    const vehicle = this.#vehicle;
    const { x } = kalman;
    const hints = this.#takeHints(conditions);
    if (hasGnss) this.#style.observe(dtS, Math.abs(x[SPEED]), x[YAW] - x[WEAVE], hints);
    else this.#style.pause();
    const turningOff = hasDeparted || isOnRamp;
    const dynamics = drivingDynamics(kalman, this.#style, { unseenS, hints, turningOff });
    vehicle.predict(dtS, dynamics, this.#style.guide(hints, dtS), gyro, unseenS);
    if (!hasWheels && vehicle.isBackToFront) vehicle.turnRound();
    this.noiseM2PerS3 = whiteNoiseM2PerS3(dynamics, x[SPEED]);
    if (gyro) {
      const noiseRad2 = (SENSORS.yawNoiseRad2PerS + SENSORS.yawNoiseRad2PerRad * Math.abs(x[TURN_RATE])) * dtS;
      kalman.addCov(YAW, YAW, noiseRad2);
      log.push(taken(timeMs, 'vehicle-yaw-rate', x[TURN_RATE], noiseRad2 / dtS ** 2));
    }
    if (hints.weight > MIN_LOGGED_WEIGHT)
      log.push(taken(timeMs, 'road-speed', vehicle.guidedMps2 * dtS, this.noiseM2PerS3 * dtS));
  }

  #takeHints({ timeMs, dtS, hasGnss, seesSpeed, hasWheels, hasDeparted }: Conditions): Hints {
    const { x } = this.#kalman;
    const { nose, direction, speedMps } = this.#vehicle;
    if (!this.#followsTraffic || hasWheels || (seesSpeed && !hasGnss) || hasDeparted || direction < 0) {
      this.#traffic.pause();
      return NO_HINTS;
    }
    return this.#traffic.take([x[EAST], x[NORTH], speedMps * nose[0], speedMps * nose[1]], timeMs, dtS);
  }
}
