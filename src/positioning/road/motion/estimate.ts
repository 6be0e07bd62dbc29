// Turns the filter's vehicle states into a position and a velocity at the present time, without changing the filter.

import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, EAST, NORTH, SPEED, TURN_RATE, YAW } from '../../filter/states.ts';
import { type AlternativeHypothesis, predict, type Vector } from '../../kinematics.ts';
import type { Body, Estimate } from '../../profile.ts';
import type { VehicleModel } from './vehicle.ts';

/** Keeps the velocity's covariance positive definite at rest. */
const MIN_VELOCITY_M2_PER_S2 = 1e-4;

interface EstimateRequest extends Pick<Estimate, 'timeMs' | 'motion' | 'errorTimeS'> {
  readonly filterMs: number;
  readonly hypotheses: readonly AlternativeHypothesis[];
}

/** Each alternative hypothesis adds p·d·dᵀ to the reported covariance, where d is its offset and p its probability. */
export function estimateOf(kalman: Kalman, vehicle: VehicleModel, request: EstimateRequest): Estimate {
  const { filterMs, timeMs, motion, errorTimeS } = request;
  const { x } = kalman;
  const dtS = (timeMs - filterMs) / 1000;
  const body = bodyOf(kalman, vehicle, dtS);
  const [fromEastMps, fromNorthMps] = velocityOf(vehicle, x[YAW], x[SPEED], x[TURN_RATE]);
  const [eastMps, northMps] = velocityOf(vehicle, body.yawRad ?? 0, body.speedMps, x[TURN_RATE]);
  const state = [
    x[EAST] + ((fromEastMps + eastMps) * dtS) / 2,
    x[NORTH] + ((fromNorthMps + northMps) * dtS) / 2,
    eastMps,
    northMps,
  ];
  const cov = covarianceOf(kalman, vehicle);
  for (const { probability, eastM, northM } of request.hypotheses) {
    cov[0] += probability * eastM * eastM;
    cov[5] += probability * northM * northM;
    cov[1] = cov[4] += probability * eastM * northM;
  }
  const predicted = predict({ timeMs: filterMs, state, cov }, motion, timeMs);
  return { timeMs, state, cov: predicted.cov, motion, errorTimeS, body };
}

function bodyOf(kalman: Kalman, vehicle: VehicleModel, dtS: number): Body {
  const { x } = kalman;
  const { direction } = vehicle;
  const accelerationMps2 = x[ACCELERATION] + vehicle.followingMps2;
  return {
    yawRad: vehicle.hasYaw ? x[YAW] + x[TURN_RATE] * dtS : null,
    yawVarianceRad2: kalman.cov(YAW),
    speedMps: direction * Math.max(0, direction * (x[SPEED] + accelerationMps2 * dtS)),
    accelerationMps2,
    yawRateRadPerS: x[TURN_RATE],
    reversing: direction < 0,
  };
}

function velocityOf({ hasYaw, antenna }: VehicleModel, yawRad: number, speedMps: number, turnRate: number): Vector {
  if (!hasYaw) return [0, 0];
  const forwardMps = speedMps - turnRate * antenna.leftM;
  const leftMps = turnRate * antenna.aheadOfAxleM;
  const [cos, sin] = [Math.cos(yawRad), Math.sin(yawRad)];
  return [forwardMps * cos - leftMps * sin, forwardMps * sin + leftMps * cos];
}

function covarianceOf(kalman: Kalman, { hasYaw, forward, speedMps }: VehicleModel): number[] {
  const [east, north] = forward;
  const rows = [
    Row.of(EAST),
    Row.of(NORTH),
    Row.of(SPEED, east).add(YAW, -speedMps * north),
    Row.of(SPEED, north).add(YAW, speedMps * east),
  ];
  const cov: number[] = [];
  for (let i = 0; i < 4; i++) {
    for (let j = 0; j < 4; j++) cov.push(j < i ? cov[4 * j + i] : kalman.covariance(rows[i], rows[j]));
  }
  // An uncertain yaw spreads the speed's error, and an unknown yaw the whole speed, over all directions.
  const isotropic = hasYaw ? kalman.cov(SPEED) * Math.min(0.5, kalman.cov(YAW)) : speedMps ** 2 + kalman.cov(SPEED);
  cov[10] += isotropic + MIN_VELOCITY_M2_PER_S2;
  cov[15] += isotropic + MIN_VELOCITY_M2_PER_S2;
  return cov;
}
