// From the estimator's plane back to the globe: our own state, as outputs and beacons need it.
import { blockCov, EAST, EAST_VELOCITY, length, NORTH, NORTH_VELOCITY } from '../positioning/kinematics.ts';
import { type LocalPlane, RAD_PER_DEG, wrapDeg } from '../positioning/plane.ts';
import type { Estimate } from '../positioning/profile.ts';
import { Shift } from '../positioning/shift.ts';
import type { SoloEstimate } from '../wire/cam/cam.ts';
import type { OwnState } from './report.ts';

/** Below this speed the velocity's direction is noise. */
const MIN_HEADING_SPEED_MPS = 0.3;
/** Says "do not rely on me" for a radio-free estimate that is lost. */
const LOST_SOLO: SoloEstimate = { offset: [0, 0, 0, 0], covariance: blockCov([1e6, 0, 1e6], [1e3, 0, 1e3]) };

export interface OwnContext {
  readonly plane: LocalPlane;
  readonly altitudeM: number | null;
  readonly lastHeadingDeg: number | null;
  readonly coasting: boolean;
}

/** `solo` is the radio-free estimate: the same object as `estimate` if they are one, and null if it is lost. */
export function ownState(estimate: Estimate, solo: Estimate | null, context: OwnContext): OwnState {
  const { state, motion, turnRateRadPerS } = estimate;
  const { latDeg, lonDeg } = context.plane.toGeo(state[EAST], state[NORTH]);
  const toTrueNorth = new Shift(-context.plane.convergenceRad(latDeg, lonDeg));
  const [eastMps, northMps] = toTrueNorth.vector(state[EAST_VELOCITY], state[NORTH_VELOCITY]);
  const speedMps = length(eastMps, northMps);
  return {
    timeMs: estimate.timeMs,
    latDeg,
    lonDeg,
    altitudeM: context.altitudeM,
    speedMps,
    headingDeg:
      speedMps < MIN_HEADING_SPEED_MPS ? context.lastHeadingDeg : wrapDeg(Math.atan2(eastMps, northMps) / RAD_PER_DEG),
    accelerationMps2: estimate.accelerationMps2,
    yawRateDegPerS: turnRateRadPerS === null ? null : turnRateRadPerS / RAD_PER_DEG,
    detail: {
      covariance: toTrueNorth.cov4(estimate.cov),
      accelerationNoiseM2PerS3: motion.accelerationNoiseM2PerS3,
      meanVelocity: motion.meanVelocity,
      errorTimeS: (solo ?? estimate).errorTimeS,
      coasting: context.coasting,
      solo: solo === estimate ? null : soloEstimate(estimate, solo, toTrueNorth),
    },
  };
}

function soloEstimate(estimate: Estimate, solo: Estimate | null, toTrueNorth: Shift): SoloEstimate {
  if (!solo) return LOST_SOLO;
  const [eastM, northM, eastMps, northMps] = toTrueNorth.state(solo.state.map((value, i) => value - estimate.state[i]));
  return { offset: [eastM, northM, eastMps, northMps], covariance: toTrueNorth.cov4(solo.cov) };
}
