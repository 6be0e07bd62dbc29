// Each slope that the `road` models state, against central differences of their own values.
import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/base/random.ts';
import { Kalman } from '../../../src/positioning/filter/kalman.ts';
import { Row } from '../../../src/positioning/filter/row.ts';
import * as STATES from '../../../src/positioning/filter/states.ts';
import {
  followerDirection,
  gnssPosition,
  gnssVelocity,
  roadDirection,
  roadLine,
  standstill,
  vehicleSpeed,
  zeroYawRate,
} from '../../../src/positioning/road/aids.ts';
import { vehicleTransition, yawChange } from '../../../src/positioning/road/motion/transition.ts';
import { ChannelModel } from '../../../src/positioning/road/radio/channel.ts';
import { proximity, range } from '../../../src/positioning/road/radio/range.ts';
import { fixAt, reportAt, settingsOf } from '../../support/plane.ts';

const { EAST, NORTH, YAW, SPEED, FRONT_GAIN, RADIO_DELAY, FIRST_PATH, FIRST_SLOT, SLOT_STATES } = STATES;
const SIZE = FIRST_SLOT + SLOT_STATES;
const STEP = 1e-5;
const ANTENNA = { behindFrontM: 2, leftM: 0.4, aheadOfAxleM: 1.3 };

/** `terms(x)` gives values, each with the row that is said to be its slopes. Returns the slopes that are not. */
function wrongSlopes(x, terms) {
  const stated = terms(x);
  return x.flatMap((value, state) => {
    const [above, below] = [STEP, -STEP].map((step) => terms(x.with(state, value + step)));
    return stated
      .map(({ row }, term) => ({
        term,
        state,
        stated: row.dot(Row.of(state)),
        found: (above[term].value - below[term].value) / (2 * STEP),
      }))
      .filter((slope) => !(Math.abs(slope.stated - slope.found) < 1e-5));
  });
}

/** The innovation falls as the prediction rises. */
const predictions = (parts) => parts.map(({ row, innovation }) => ({ row, value: -innovation }));

function filterAt(x, positionM2 = 0) {
  const kalman = new Kalman(SIZE);
  const channel = new ChannelModel(kalman, settingsOf().channel);
  for (const [state, value] of x.entries()) kalman.reset(state, value, state === EAST ? positionM2 : 0);
  return { kalman, channel };
}

describe.each([
  { yawRad: 0.7, speedMps: 21 },
  { yawRad: -2.4, speedMps: -3 },
])('at yaw $yawRad and speed $speedMps', ({ yawRad, speedMps }) => {
  const random = new Random(1);
  const x = Array.from({ length: SIZE }, () => random.normal(0.2))
    .with(YAW, yawRad)
    .with(SPEED, speedMps);
  const direction = Math.sign(speedMps);
  const velocityOf = (mps) => ({
    timeMs: 0,
    eastMps: mps * Math.cos(yawRad + 0.1),
    northMps: mps * Math.sin(yawRad + 0.1),
    variance: 0.01,
  });
  const vehicle = { hasYaw: true, antenna: ANTENNA, followingMps2: 0.3 };

  it.each([
    ['the kinematic model', null, true],
    ['the gyro', { mean: 0.3, first: 0.2, last: 0.45 }, true],
    ['an unknown yaw', null, false],
  ])('the transition by %s has its true slopes', (_, gyro, hasYaw) => {
    const span = {
      dtS: 0.2,
      input: { changeMps: 0.1, damping: 0.02 },
      gyro,
      laneAngleKept: 0.8,
      hasYaw,
      antenna: ANTENNA,
    };
    expect(wrongSlopes(x, (at) => vehicleTransition(at, span))).toEqual([]);
  });

  it('the turn of a standing car has its true slopes', () => {
    expect(wrongSlopes(x, (at) => [yawChange(at, { mean: 0.3, first: 0.2, last: 0.45 }, 0.2)])).toEqual([]);
  });

  it.each(
    Object.entries({
      'a late fix': (at) => gnssPosition(at, fixAt(0, 3, -2), 0.3, { sharedM: 0.8, whiteM2: [2, 0.7, 1] }),
      'speed and course': (at) => gnssVelocity(at, vehicle, velocityOf(1.1 * speedMps), 0.3, direction),
      'a velocity of zero': (at) => gnssVelocity(at, vehicle, velocityOf(0), 0.3, direction),
      'a speed without a yaw': (at) =>
        gnssVelocity(at, { ...vehicle, hasYaw: false }, velocityOf(speedMps), 0.3, direction),
      'the wheels’ speed': (at) => vehicleSpeed(at, { timeMs: 0, speedMps, slopeMps2: -1.5 }, 0.05),
      'a standstill': (at) => standstill(at, 0),
      'a zero yaw rate': (at) => zeroYawRate(at, 0, 0.01, 0.1),
      'the road’s direction': (at) =>
        roadDirection(at, 0, { headingRad: yawRad + 0.1, curvaturePerM: 0.002, noiseM2PerS: 0.1 }, 0.1, 4),
      'a follower’s direction': (at) => followerDirection(at, 0, { headingRad: yawRad + 0.1, lagS: 1.5 }, 0.1),
      'a path’s line': (at) =>
        roadLine(
          at,
          0,
          { state: FIRST_PATH + 2, left: [-0.6, 0.8], eastM: 3, northM: 1, sharedM: 0.8, bendM2: 0 },
          null,
        ),
      proximity: (at) => ({ parts: [proximity(filterAt(at, 1e4).kalman, reportAt(1, 0, [30, 9, 20, 0], -50), 10)] }),
    }),
  )('%s has its true slopes', (_, aid) => {
    expect(wrongSlopes(x, (at) => predictions(aid(at).parts))).toEqual([]);
  });

  it.each([
    [25, -12],
    [-140, 90],
  ])('the range to a sender at %d, %d has its true slopes', (eastM, northM) => {
    const report = reportAt(1, -60, [eastM, northM, -18, 5], -70, { source: 'peerfix' });
    const slot = { first: FIRST_SLOT, timeMs: 0, sharedM: 0.8 };
    const link = (at) => {
      const { kalman, channel } = filterAt(at);
      return predictions([range(kalman, channel, [Math.cos(at[YAW]), Math.sin(at[YAW])], report, -70, slot)]);
    };
    // The model leaves out these two small states' products with the geometry.
    expect(wrongSlopes(x.with(FRONT_GAIN, 0).with(RADIO_DELAY, 0), link)).toEqual([]);
  });
});

it('carries the antenna round the circle that the rear axle drives', () => {
  const x = new Array(SIZE)
    .fill(0)
    .with(SPEED, 5)
    .with(STATES.TURN_RATE, Math.PI / 10);
  const span = {
    dtS: 0.05,
    input: { changeMps: 0, damping: 0 },
    gyro: null,
    laneAngleKept: 1,
    hasYaw: true,
    antenna: ANTENNA,
  };
  for (let step = 0; step < 100; step++) for (const { state, value } of vehicleTransition(x, span)) x[state] = value;
  const radiusM = 50 / Math.PI;
  expect([x[EAST], x[NORTH]]).toEqual([expect.closeTo(radiusM - 1.3 - 0.4, 2), expect.closeTo(radiusM - 0.4 + 1.3, 2)]);
});
