import { expect, it } from 'vitest';
import { drive, estimatorOf, fixAt, missM, reportAt } from '../../support/plane.ts';

/** Straight to the east, then from `fromM` on a left bend of 800 m radius. Gives position and velocity. */
function onRoad(distanceM, speedMps, fromM = 800) {
  const turnRad = Math.max(0, distanceM - fromM) / 800;
  const place = [Math.min(distanceM, fromM) + 800 * Math.sin(turnRad), 800 * (1 - Math.cos(turnRad))];
  return [...place, speedMps * Math.cos(turnRad), speedMps * Math.sin(turnRad)];
}

/** The senders have no RSSI, so only their paths and speeds can help. GNSS ends at 30 s. */
function run(seconds, own, others, settings = {}) {
  const estimator = estimatorOf(settings);
  const result = drive(estimator, 0, seconds, (timeS, timeMs) => {
    const [eastM, northM, ...velocityMps] = own(timeS);
    if (timeS <= 30) estimator.addFix(fixAt(timeMs, eastM, northM, velocityMps));
    for (const [id, [state, changes]] of others(timeS).entries())
      estimator.addReport(reportAt(id, timeMs, state, null, changes));
  });
  return { ...result, missM: missM(result.estimate, ...own(seconds)) };
}

const steady = (timeS) => onRoad(25 * timeS, 25);
const convoy = (timeS, changes) => [60, 120, 180].map((aheadM) => [onRoad(25 * timeS + aheadM, 25), changes]);

it('takes a bend that only the cars ahead have seen', () => {
  expect(run(45, steady, convoy).missM).toBeLessThan(2.5);
  expect(run(45, steady, convoy, { road: { followRoad: false } }).missM).toBeGreaterThan(50);
});

it('takes it from one path history alone', () => {
  const path = Array.from({ length: 23 }, (_, i) => onRoad(1200 - 22 * (i + 1), 25)).map(([eastM, northM]) => ({
    eastM,
    northM,
  }));
  expect(run(45, steady, (timeS) => (timeS === 29 ? [[onRoad(1200, 25), { path }]] : [])).missM).toBeLessThan(5);
});

it('takes it from oncoming cars', () => {
  const oncoming = (timeS) =>
    [1500, 1700].map((startM) => [onRoad(startM - 25 * timeS, -25).map((value, i) => (i === 1 ? value + 12 : value))]);
  expect(run(45, steady, oncoming).missM).toBeLessThan(5);
});

it.each([{ fault: 'velocity-wrong' }, { guessing: true }])('does not follow senders that are %o', (changes) => {
  expect(run(45, steady, (timeS) => convoy(timeS, changes)).estimate.state[1]).toBeCloseTo(0, 1);
});

it('drops the last seconds of the path of a plain sender that turns out to be guessing', () => {
  const straight = (timeS) => [25 * timeS, 0, 25, 0];
  const guesser = (timeS) => [[onRoad(25 * timeS + 150, 25, 900), { guessing: timeS > 33 }]];
  expect(run(45, straight, guesser).missM).toBeLessThan(1);
});

it('goes with the most paths where one car turns off', () => {
  const straight = (timeS) => [25 * timeS, 0, 25, 0];
  const others = (timeS) => [[straight(timeS + 2)], [straight(timeS + 4)], [steady(timeS + 3)]];
  expect(run(45, straight, others).missM).toBeLessThan(2.5);
});

it('lets go of the paths once GNSS has shown us leaving them', () => {
  const leaving = (timeS) => (timeS < 27 ? [25 * timeS, 0, 25, 0] : [25 * timeS, -4 * (timeS - 27), 25, -4]);
  const others = (timeS) => [2, 4, 6].map((aheadS) => [[25 * (timeS + aheadS), 0, 25, 0]]);
  const result = run(35, leaving, others);
  expect(result.measurements.some(({ reason }) => reason === 'left-the-road')).toBe(true);
  expect(result.missM).toBeLessThan(1.05 * run(35, leaving, () => []).missM + 1);
});

it('keeps to the line of the paths when their headings are biased', () => {
  const straight = (timeS) => [25 * timeS, 0, 25, 0];
  const others = (timeS) => [2, 4, 6].map((aheadS) => [[25 * (timeS + aheadS), 0, 25, timeS > 30 ? 0.5 : 0]]);
  const result = run(80, straight, others);
  // By the headings alone we would be 23 m off the road.
  expect(Math.abs(result.estimate.state[1])).toBeLessThan(11);
  expect(result.measurements.some(({ kind }) => kind === 'road-line')).toBe(true);
});

it('slows down with the traffic', () => {
  const slowing = (timeS, aheadM = 0) => {
    const brakingS = Math.min(10, Math.max(0, timeS - 32));
    return [aheadM + 25 * timeS - 0.25 * brakingS ** 2 - 5 * Math.max(0, timeS - 42), 0, 25 - 0.5 * brakingS, 0];
  };
  const others = (timeS) => [-100, -50, 50, 100, 150].map((aheadM) => [slowing(timeS, aheadM)]);
  expect(run(45, slowing, others).missM).toBeLessThan(13);
  expect(run(45, slowing, others, { road: { followTraffic: false } }).missM).toBeGreaterThan(35);
});

it('stays parked while the traffic that passes speeds up', () => {
  const others = (timeS) =>
    [0, 1, 2].map((i) => [[10 * timeS + 0.15 * timeS ** 2 - 500 - 50 * i, 4, 10 + 0.3 * timeS, 0]]);
  expect(run(45, () => [0, 0, 0, 0], others).missM).toBeLessThan(0.5);
});
