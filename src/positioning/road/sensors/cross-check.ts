// Checks the car's sensors against the other cars during an outage, by solution separation. A second, simple solution
// drives with the traffic and along its paths. Where the two part, either a sensor is faulty or we have really left the
// traffic, and a sequential probability ratio test on the ranges decides which.

import { wrapRad } from '../../../base/geo.ts';
import { clamp, smooth } from '../../../base/numbers.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { RECEIVER_GAIN, TURN_RATE, YAW } from '../../filter/states.ts';
import type { NeighbourReport, SensorName } from '../../inputs.ts';
import { type AlternativeHypothesis, largestVariance, type Vector, type VehiclePose } from '../../kinematics.ts';
import type { Shift } from '../../shift.ts';
import type { ControlStatus } from '../control-status.ts';
import type { VehicleModel } from '../motion/vehicle.ts';
import type { Ranging } from '../radio/ranging.ts';
import { CarFollowing, NO_LEADERS, speedInputOf } from '../traffic/car-following.ts';
import { roadGeometry } from '../traffic/paths.ts';
import type { Traffic } from '../traffic/traffic.ts';
import { FOLLOWING, PATHS, RADIO, SENSORS, VEHICLE } from '../tuning.ts';

const PRIOR_LOG_ODDS = Math.log(VEHICLE.residualProbability);
/** The shadowing that all links share is averaged over this many independent samples. */
const COMMON_SAMPLES = 4;

export class SensorCrossCheck {
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #traffic: Traffic;
  readonly #ranging: Ranging;
  readonly #carFollowing: CarFollowing;
  /** Where we would be if we had kept with the traffic. Null while no sensor carries us through an outage. */
  #pose: VehiclePose | null = null;
  /** The log-likelihood ratio of the ranges, for that position against the filter's. */
  #evidence = 0;
  /** Our gain when the solutions last agreed. The filter's own follows any fading that a wrong position causes. */
  #gainDb = 0;
  /** The mean residual of all links, at the filter's position and at that one. */
  #commonDb = [0, 0];
  #contradicted: SensorName | null = null;

  constructor(kalman: Kalman, vehicle: VehicleModel, traffic: Traffic, ranging: Ranging) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#traffic = traffic;
    this.#ranging = ranging;
    this.#carFollowing = new CarFollowing(traffic);
  }

  /** That a sensor is faulty, and we are still with the traffic. */
  get hypotheses(): AlternativeHypothesis[] {
    const pose = this.#pose;
    if (!pose) return [];
    const own = this.#vehicle.pose;
    const probability = 1 / (1 + Math.exp(-PRIOR_LOG_ODDS - Math.max(0, this.#evidence)));
    return [{ probability, eastM: pose.eastM - own.eastM, northM: pose.northM - own.northM }];
  }

  takeContradicted(): SensorName | null {
    const sensor = this.#contradicted;
    this.#contradicted = null;
    return sensor;
  }

  stop(): void {
    this.#pose = null;
    this.#evidence = 0;
    this.#commonDb = [0, 0];
    this.#gainDb = this.#kalman.x[RECEIVER_GAIN];
    this.#carFollowing.clear();
  }

  shift(shift: Shift): void {
    const pose = this.#pose;
    this.#pose = pose && { ...shift.point(pose), yawRad: pose.yawRad + shift.turnRad, speedMps: pose.speedMps };
  }

  run(reports: readonly NeighbourReport[], status: ControlStatus): void {
    const { timeMs, hasGnss, hasWheels, hasGyro } = status;
    const own = this.#vehicle.pose;
    // Without ranges nothing could ever decide, and the two solutions would part without bound.
    if (hasGnss || !(hasWheels || hasGyro) || own.speedMps < 0 || !this.#ranging.isInUse(timeMs)) {
      this.stop();
      return;
    }
    const pose = this.#advance(this.#pose ?? own, own, status);
    this.#pose = pose;
    // A gain that was learnt a little wrongly favours one solution for minutes, so old evidence must fade.
    this.#evidence *= Math.exp(-status.dtS / SENSORS.evidenceMemoryS);
    for (const report of reports) this.#weigh(report, [pose.eastM - own.eastM, pose.northM - own.northM]);
    if (this.#evidence > SENSORS.contradicted) this.#adopt(pose, own, status);
    if (this.#evidence > SENSORS.contradicted || this.#evidence < SENSORS.confirmed) this.stop();
  }

  /** Adds one frame's evidence. Shadowing that all links share says nothing of the position, so it is taken out. */
  #weigh(report: NeighbourReport, offsetM: Vector): void {
    const residuals = this.#ranging.residualsAt(report, [[0, 0], offsetM]);
    if (!residuals) return;
    const { residualsDb, weight } = residuals;
    const varianceDb2 = this.#ranging.channel.scatterDb ** 2 + RADIO.commonShadowingDb ** 2;
    const limitDb = 2 * RADIO.commonShadowingDb;
    const [here, there] = residualsDb.map((filterDb, solution) => {
      const residualDb = filterDb + this.#kalman.x[RECEIVER_GAIN] - this.#gainDb;
      const square = (residualDb - clamp(this.#commonDb[solution], -limitDb, limitDb)) ** 2 / varianceDb2;
      this.#commonDb[solution] = smooth(this.#commonDb[solution], residualDb, weight, COMMON_SAMPLES);
      return Math.min(square, RADIO.outlierSigmas ** 2);
    });
    this.#evidence += (weight * (here - there)) / 2;
  }

  /** Where the traffic shows nothing, or no sensor is there to be checked, the second solution moves as we do. */
  #advance(from: VehiclePose, own: VehiclePose, status: ControlStatus): VehiclePose {
    const { dtS, hasWheels, hasGyro } = status;
    const { x } = this.#kalman;
    const road = roadGeometry(this.#traffic.paths, from, 2 * PATHS.maxAngleRad);
    if (road) this.#carFollowing.findLeaders(road.sameWay, status);
    const leaders = hasWheels ? this.#carFollowing.advance(from, status) : NO_LEADERS;
    const { changeMps, damping } = speedInputOf({ ...leaders, relaxationPerS: FOLLOWING.maxRelaxationPerS }, dtS);
    const followedMps = Math.max(0, from.speedMps + changeMps - damping * from.speedMps);
    const speedMps = leaders.weight > 0 ? followedMps : own.speedMps;
    const yawRad = hasGyro ? (road?.headingRad ?? from.yawRad) + x[TURN_RATE] * dtS * (road ? 0.5 : 1) : own.yawRad;
    const distanceM = this.#pose ? speedMps * dtS : 0;
    const [eastM, northM] = [from.eastM + distanceM * Math.cos(yawRad), from.northM + distanceM * Math.sin(yawRad)];
    return { eastM, northM, yawRad, speedMps };
  }

  /** Moves the filter to the second solution, and blames the sensor that explains more of the separation. */
  #adopt(pose: VehiclePose, own: VehiclePose, { hasWheels, hasGyro }: ControlStatus): void {
    const [eastM, northM] = [pose.eastM - own.eastM, pose.northM - own.northM];
    const turnRad = wrapRad(pose.yawRad - own.yawRad);
    const isSpeed = Math.abs(pose.speedMps - own.speedMps) > pose.speedMps * Math.abs(turnRad);
    this.#contradicted = hasWheels && (isSpeed || !hasGyro) ? 'speed' : 'yawRate';
    const varianceM2 = largestVariance(this.#kalman.positionCov()) + (eastM * eastM + northM * northM) / 4;
    this.#vehicle.resetPosition({ eastM: pose.eastM, northM: pose.northM, covM2: [varianceM2, 0, varianceM2] });
    this.#vehicle.resetYaw(pose.yawRad, this.#kalman.cov(YAW));
    this.#vehicle.resetSpeed(pose.speedMps, FOLLOWING.nearMps ** 2);
  }
}
