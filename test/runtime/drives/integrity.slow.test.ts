// One faulty input must not put the track far off with a small ellipse.
import { describe, expect, it } from 'vitest';
import { STATION_TYPE } from '../../../src/wire/cam/cam.ts';
import { decodeFrame } from '../../../src/wire/frame.ts';
import { convoy, drive, offset, outage, route, SENSORS } from '../../support/drive.ts';
import { heard } from '../../support/unit.ts';

const WINDING = route(15, [
  [6, 15],
  [6, 10, 0.15],
  [6, 17],
  [6, 12, -0.12],
  [6, 16],
  [8, 16, 0.05],
  [8, 14],
  [10, 15, -0.04],
  [10, 16, 0.04],
]);
const AROUND_S = [1.5, -1.8, 3.2, -3.5, 5];
const within = (timeS, fromS, toS = Infinity) => timeS >= fromS && timeS < toS;
const run = (way, seconds, options) =>
  drive(way, seconds, { fixHz: 1, seed: 1, settings: { vehicle: SENSORS }, ...options });
const events = (result) => result.between().flatMap(({ notices }) => notices.map(({ event }) => event));

/** The time for which the error was over 10 m and over twice the 95 % ellipse's semi-major axis. */
function misleadingS(result) {
  const misleads = ({ missM, track }) => {
    const [ee, en, nn] = track?.cov ?? [Infinity, 0, 0];
    return missM > 10 && missM > 2 * Math.sqrt(5.991 * ((ee + nn) / 2 + Math.hypot((ee - nn) / 2, en)));
  };
  return result.between().filter(misleads).length / 10;
}

describe('in an outage', () => {
  it.each([
    ['drops to zero', () => 0],
    ['wraps round', (mps) => mps - 12],
    ['spins', (mps) => mps + 7],
  ])('a speed that %s is left out, and used again when it comes back', (_, fault) => {
    const bus = (timeS) => (within(timeS, 35, 42) ? { speedMps: fault(WINDING(timeS).speedMps) } : {});
    const result = run(WINDING, 60, { fix: outage([30]), bus });
    expect(events(result)).toContain('speed-jumped');
    expect(result.unit.health().sensors.speed.state).toBe('ok');
    expect([misleadingS(result), result.insideShare(30)]).toEqual([0, 1]);
    expect(result.last.missM).toBeLessThan(20);
  });

  it.each([
    ['speed', 'speed', (pose, sinceS) => ({ speedMps: pose.speedMps + 0.3 * sinceS })],
    ['yaw rate', 'yaw-rate', (pose) => ({ turnRadPerS: pose.turnRadPerS + 0.05 })],
  ])('the other cars contradict a %s that drifts away', (_, word, fault) => {
    const bus = (timeS) => (timeS < 35 ? {} : fault(WINDING(timeS), timeS - 35));
    const result = run(WINDING, 66, { fix: outage([30]), bus, senders: convoy(WINDING, AROUND_S) });
    expect(events(result)).toContain(`${word}-contradicted`);
    expect(misleadingS(result)).toBeLessThan(2);
  });

  it('a speed that comes back corrects the distance driven without it', () => {
    const way = route(15, [
      [36, 15],
      [5, 11],
    ]);
    const result = run(way, 50, { fix: outage([30]), bus: (timeS) => (within(timeS, 36, 41) ? null : {}) });
    expect(result.at(40.9).missM).toBeGreaterThan(8);
    expect(result.worstM(43)).toBeLessThan(4);
  });

  it('sound sensors are not blamed when we really leave the other cars', () => {
    const way = route(15, [
      [36, 15],
      [5, 10, -0.2],
    ]);
    const result = run(way, 60, { fix: outage([30]), senders: convoy(route(15), AROUND_S) });
    expect(events(result).filter((event) => event.endsWith('contradicted'))).toEqual([]);
    expect(result.insideShare(30)).toBeGreaterThan(0.9);
  });

  it('the gyro is followed while the car stands on a turntable', () => {
    const way = route(8, [
      [8, 8],
      [4, 0],
      [4, 0],
      [15, 0, 0.2],
      [2, 0],
      [4, 6],
      [10, 6],
    ]);
    expect(run(way, 47, { fix: outage([14]) }).worstM(14)).toBeLessThan(5);
  });

  it('a step of the gyro’s bias at a standstill is allowed for in the ellipse', () => {
    const way = route(8, [
      [8, 8],
      [4, 0],
      [20, 0],
      [4, 8],
      [10, 8],
    ]);
    const bus = (timeS) => (timeS < 22 ? {} : { turnRadPerS: 0.04 });
    expect(misleadingS(run(way, 46, { fix: outage([14]), bus }))).toBe(0);
  });

  it('a gyro that wakes with another bias is calibrated afresh', () => {
    const way = route(8, [
      [8, 8],
      [4, 0],
      [28, 0],
      [4, 8],
      [30, 8],
    ]);
    const bus = (timeS) => (timeS < 25 ? {} : timeS < 36 ? null : { turnRadPerS: 0.01 });
    expect(run(way, 74, { fix: outage([14]), bus }).worstM(14)).toBeLessThan(8);
  });

  it('ranges do not drag a car that waits at the lights', () => {
    const way = route(8, [
      [4, 8],
      [4, 0],
    ]);
    const senders = (timeS) => [14, -12, 30].map((aheadM, i) => offset(way(timeS), aheadM, 3.5 * (i - 1)));
    const result = drive(way, 45, { fix: outage([15]), senders, seed: 2 });
    expect(result.worstM(15)).toBeLessThan(3);
    expect(result.last.sigmaM).toBeGreaterThan(5);
  });

  it('the first car of a file takes a bend by the cars behind it', () => {
    const way = route(15, [
      [24, 15],
      [12, 15, 0.08],
    ]);
    const missM = (senders) => drive(way, 40, { fix: outage([20]), senders, seed: 3 }).last.missM;
    expect(missM(convoy(way, [-1.5, -3, -4.5]))).toBeLessThan(missM(() => []) / 4);
  });

  it('the mode is not radio-only while a roadside unit only teaches us its gain', () => {
    const mast = { eastM: 300, northM: 50, yawRad: 0, speedMps: 0, cam: { stationType: STATION_TYPE.roadSideUnit } };
    const result = drive(route(15), 14, { fix: outage([10]), senders: () => [mast] });
    expect(result.reasons(11)).toEqual(['calibration-only']);
    expect(result.modes(11)).toEqual(['coasting']);
  });
});

describe('with a fix', () => {
  const shifted = (timeS, northM) => ({ northM: WINDING(timeS).northM + northM });

  it('a crawl round a corner leaves the gyro’s calibration sound', () => {
    const way = route(10, [
      [10, 10],
      [5, 0.3],
      [12, 0.3, 0.07],
      [6, 12],
      [30, 12],
    ]);
    expect(run(way, 63, { fix: outage([30]) }).worstM(30)).toBeLessThan(8);
  });

  it.each([
    ['steps aside', (timeS) => shifted(timeS, 30)],
    ['creeps away', (timeS) => shifted(timeS, timeS - 30)],
    ['freezes', () => ({ eastM: WINDING(30).eastM, northM: WINDING(30).northM })],
  ])('a fix that %s does not mislead', (_, fault) => {
    expect(misleadingS(run(WINDING, 60, { fix: (timeS) => (timeS < 30 ? {} : fault(timeS)) }))).toBeLessThan(2);
  });

  it('poor first fixes after a tunnel do not overrule the sensors', () => {
    const poor = (timeS) => ({ ...shifted(timeS, 80), covM2: [100, 0, 100] });
    const fix = (timeS) => (timeS < 30 || timeS >= 60 ? {} : timeS < 55 ? null : poor(timeS));
    const result = run(WINDING, 66, { fix });
    expect(misleadingS(result)).toBe(0);
    expect(result.worstM(30)).toBeLessThan(10);
  });

  it('the doubt about a jump outlasts the start of an outage', () => {
    const fix = (timeS) => (timeS < 30 ? {} : timeS < 34 ? shifted(timeS, 20) : null);
    const { at } = run(WINDING, 37, { fix });
    expect(at(33.5).sigmaM).toBeGreaterThan(5);
    expect(at(37).sigmaM).toBeGreaterThan(at(33.5).sigmaM);
  });

  it.each([
    ['both sensors', SENSORS],
    ['the speed alone', { ...SENSORS, yawRate: undefined }],
  ])('an error that the receiver understates is learnt from %s', (_, vehicle) => {
    const wandering = (timeS) => ({ ...shifted(timeS, 7 * Math.sin(timeS / 5)), covM2: [1, 0, 1] });
    expect(run(WINDING, 66, { fix: wandering, settings: { vehicle } }).insideShare(30)).toBeGreaterThan(0.9);
  });

  it('the doubt about a course that overruled the gyro outlasts the start of an outage', () => {
    const straight = route(22);
    const veering = (timeS) => ({ yawRad: 0.07, northM: 0.07 * 22 * (timeS - 28.5) });
    const fix = (timeS) => (timeS < 28.5 ? {} : timeS < 30.5 ? veering(timeS) : null);
    expect(misleadingS(run(straight, 50, { fix }))).toBe(0);
  });

  it('a speed that is 1.5 s old does not spoil the sensors’ calibration', () => {
    const fix = (timeS) => (timeS < 40 ? { speedMps: WINDING(timeS - 1.5).speedMps } : null);
    const result = run(WINDING, 66, { fix });
    expect(result.reasons(20, 40)).toContain('gnss-velocity-lags');
    expect(result.worstM(10)).toBeLessThan(10);
  });
});

describe('a unit that wakes without a fix', () => {
  const memory = () =>
    JSON.parse(
      JSON.stringify(
        run(
          route(8, [
            [10, 8],
            [4, 0],
          ]),
          18,
        ).unit.memory(),
      ),
    );
  const wake = (northM, lossDb) => {
    const way = route(0, [], { eastM: 96, northM });
    const senders = (timeS) =>
      [-25, 15, 40, -10, 28].map((aheadM, i) => ({ ...offset(way(timeS), aheadM, 10 * i - 20), lossDb }));
    const attachments = { memory: memory() };
    const tick = (timeS) => (timeS === 0 ? { attachments } : {});
    return run(way, 10, { fix: () => null, senders: lossDb === null ? () => [] : senders, tick, transmit: true });
  };
  const sendsFromS = (result) => result.between().find(({ camFrame }) => camFrame)?.timeS;

  it('sends no CAM from the position that it only remembers', () => {
    const result = wake(0, null);
    expect(result.last.missM).toBeLessThan(3);
    expect(sendsFromS(result)).toBeUndefined();
  });

  it('sends once the neighbours have confirmed that position', () => {
    const result = wake(0, 0);
    expect(result.worstM(1)).toBeLessThan(3);
    expect(sendsFromS(result)).toBeGreaterThan(2);
  });

  it('keeps it in a garage whose walls weaken every frame', () => {
    expect(wake(0, 20).worstM(1)).toBeLessThan(3);
  });

  it('finds that it was moved by 300 m, from frames that are far too loud', () => {
    const result = wake(300, 0);
    expect(result.last.missM).toBeLessThan(60);
    expect(result.last.isInside).toBe(true);
    expect(result.between().filter(({ camFrame, missM }) => camFrame && missM > 100)).toEqual([]);
  });

  it('does not send the old position as its estimate without the radio either', () => {
    const sent = wake(300, 0)
      .between()
      .filter(({ camFrame }) => camFrame);
    expect(sent.length).toBeGreaterThan(0);
    for (const { camFrame } of sent) {
      const { offset, covariance } = decodeFrame(heard(0, camFrame)).cam.extension.solo;
      expect(Math.hypot(offset[0], offset[1])).toBeLessThan(3 * Math.sqrt(covariance[0]));
    }
  });
});
