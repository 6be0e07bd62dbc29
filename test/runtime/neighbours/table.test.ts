import { describe, expect, it } from 'vitest';
import { LocalPlane } from '../../../src/base/geo.ts';
import { MAX_NEIGHBOURS, NEAR_SENDERS, NeighbourTable } from '../../../src/runtime/neighbours/table.ts';
import { STATION_TYPE } from '../../../src/wire/cam/cam.ts';
import { decodeFrame } from '../../../src/wire/frame.ts';
import { sampleExtension } from '../../support/cams.ts';
import { camFrame, offM, placeAt, play, START_MS, sentences, unitOf } from '../../support/unit.ts';

/** Three honest cars and station 9, whose CAMs `changes(atMs)` alters. Returns station 9's map entry. */
function ninth(changes, seconds = 6) {
  const unit = unitOf();
  play(unit, 0, seconds, (atMs) => ({
    frames: [...[1, 2, 3].map((id) => camFrame(atMs, id, { aheadM: -30 * id })), camFrame(atMs, 9, changes(atMs))],
  }));
  expect(unit.map().filter(({ verdict }) => verdict === 'fused').length).toBeGreaterThanOrEqual(3);
  return unit.map().find(({ stationId }) => stationId === 9);
}

it.each([
  [10, 23.5, 10],
  [null, 23.5, 23.5],
  [null, null, null],
])(
  'takes %s dBm in the header and %s in the extension as a transmit power of %s',
  (headerDbm, txPowerDbm, expected) => {
    const frame = decodeFrame(camFrame(0, 9, { extension: sampleExtension({ txPowerDbm }) }));
    const report = new NeighbourTable().hear({ ...frame, txPowerDbm: headerDbm }, START_MS, new LocalPlane(placeAt(0)));
    expect(report.txPowerDbm).toBe(expected);
  },
);

describe("a sender's clock", () => {
  it('may leave out the leap seconds', () => {
    const entry = ninth(() => ({ clockErrorMs: -5000 }));
    expect(entry.verdict).toBe('fused');
    expect(offM(entry, placeAt(6000, 40, 3))).toBeLessThan(0.3);
  });

  it('may be slightly in the future', () => {
    expect(ninth(() => ({ clockErrorMs: 60 })).verdict).toBe('fused');
  });

  it('wraps without harm', () => {
    const unit = unitOf();
    play(unit, 0, 70, (atMs) => ({ frames: [camFrame(atMs, 9)] }));
    expect(unit.health().rejections).toEqual({});
  });

  it.each([-20_000, -800, 900, 5000])(
    'is found wrong by %d ms, and its sender is placed by arrival time',
    (clockErrorMs) => {
      const entry = ninth(() => ({ clockErrorMs }));
      expect(entry.reason).toBe('clock-wrong');
      expect(offM(entry, placeAt(6000, 40, 3))).toBeLessThan(1);
    },
  );

  it('does not matter for a roadside unit', () => {
    expect(
      ninth(() => ({ clockErrorMs: 9000, stationType: 15, ...placeAt(0, 220, 10), reception: { rssiDbm: -72 } }))
        .verdict,
    ).toBe('fused');
  });

  it('overrules our clock when all senders agree', () => {
    const unit = unitOf();
    const reports = play(unit, 0, 5, (atMs) => ({
      frames: [1, 2, 3].map((id) => camFrame(atMs, id, { aheadM: 30 * id, clockErrorMs: 18_000 })),
    }));
    expect(reports.at(-1).track.links).toEqual([1, 2, 3]);
    expect(reports.flatMap(({ notices }) => notices).filter(({ event }) => event === 'clock-disagrees')).toHaveLength(
      1,
    );
  });

  it("shows how late our receiver's sentences are", () => {
    const unit = unitOf();
    const reports = play(unit, 0.4, 5, (atMs) => ({
      gnss: sentences(atMs, placeAt(atMs - 400), START_MS + atMs - 400),
      frames: [1, 2, 3].map((id) => camFrame(atMs, id, { aheadM: 30 * id })),
    }));
    expect(reports.at(-1).track.links).toEqual([1, 2, 3]);
    expect(offM(unit.map()[0], placeAt(4600, 30, 3))).toBeLessThan(0.5);
  });
});

describe('a sender is excluded', () => {
  it.each([
    ['position-frozen', () => placeAt(0, 100)],
    ['velocity-wrong', () => ({ speedMps: 0, headingDeg: 0, speedConfidenceMps: 0.01, headingConfidenceDeg: 0.1 })],
    ['velocity-wrong', () => ({ headingDeg: 180 })],
    ['velocity-wrong', () => ({ stationType: 15 })],
    ['position-jumped', (atMs) => ({ aheadM: atMs < 4000 ? 40 : 90 })],
  ])('as %s', (reason, changes) => {
    expect(ninth(changes)).toMatchObject({ verdict: 'rejected', reason });
  });

  it('only until its CAMs have been consistent for a while', () => {
    expect(ninth((atMs) => ({ aheadM: atMs < 2000 ? 90 : 40 }), 9).verdict).toBe('fused');
  });

  it('but not for leaving out its speed, heading or accuracy', () => {
    const entry = ninth(() => ({ speedMps: null, headingDeg: null, ellipse: null }));
    expect(entry).toMatchObject({ verdict: 'fused', speed: null, heading: null });
    expect(entry.cov[0]).toBeGreaterThan(20);
  });
});

it('predicts a silent neighbour with a growing covariance, and then expires it', () => {
  const unit = unitOf();
  play(unit, 0, 2, (atMs) => ({ frames: [camFrame(atMs, 9)] }));
  const [heard] = unit.map();
  play(unit, 2.1, 4.5);
  const [silent] = unit.map();
  expect(offM(silent, placeAt(4500, 40, 3))).toBeLessThan(0.3);
  expect(silent.ageMs).toBe(2500);
  expect(silent.cov[0]).toBeGreaterThan(2 * heard.cov[0]);
  play(unit, 4.6, 5.5);
  expect(unit.map()).toEqual([]);
});

it('follows a sender through a change of pseudonym, and keeps its learnt gain', () => {
  const unit = unitOf();
  play(unit, 0, 10, (atMs) => ({
    frames: [
      camFrame(atMs, atMs < 10_000 ? 8 : 9, { reception: { rssiDbm: -53 } }),
      camFrame(atMs, 1, { aheadM: 90, reception: { rssiDbm: -78 } }),
    ],
  }));
  expect(unit.map().map(({ stationId }) => stationId)).toEqual([1, 9]);
  const [report] = play(unit, 10.1, 10.1, (atMs) => ({ frames: [camFrame(atMs, 9, { reception: { rssiDbm: -53 } })] }));
  expect(report.measurements.find(({ stationId }) => stationId === 9).variance).toBeLessThan(15);
});

it('tells two senders in one place apart', () => {
  const unit = unitOf();
  play(unit, 0, 3, (atMs) => ({ frames: [camFrame(atMs, atMs > 1000 && atMs % 200 ? 9 : 8)] }));
  expect(unit.map()).toHaveLength(2);
});

it("does not range a forwarded packet's origin by the forwarder's RSSI", () => {
  const frame = { ...decodeFrame(camFrame(0, 9)), forwarded: true };
  expect(new NeighbourTable().hear(frame, START_MS, new LocalPlane(placeAt(0))).rssiDbm).toBeNull();
});

it('keeps and fuses its established neighbours in a flood of new ids', () => {
  const unit = unitOf();
  let nextId = 1000;
  const flood = (atMs) => Array.from({ length: 2000 }, (_, i) => camFrame(atMs, nextId++, { aheadM: (i % 400) - 200 }));
  const ours = (atMs) => [1, 2, 3].map((id) => camFrame(atMs, id, { aheadM: 30 * id }));
  const reports = play(unit, 0, 5, (atMs) => ({ frames: [...(atMs > 2000 ? flood(atMs) : []), ...ours(atMs)] }));
  expect(Math.max(...reports.map(({ track }) => track.neighbours))).toBe(MAX_NEIGHBOURS);
  for (const { track } of reports.slice(20)) expect(track.links).toEqual(expect.arrayContaining([1, 2, 3]));
  expect(unit.health().drops['neighbour-table-full']).toBeGreaterThan(50_000);
  expect(offM(reports.at(-1).track, placeAt(5000))).toBeLessThan(0.5);
});

it('censors a plain sender whose speed has become a guess, but not one that always states it coarsely', () => {
  expect(ninth((atMs) => ({ speedConfidenceMps: atMs < 4000 ? 0.2 : 1.1 })).reason).toBe('censored');
  expect(ninth(() => ({ speedConfidenceMps: 1.1 })).verdict).toBe('fused');
});

describe('in dense traffic', () => {
  /** Station n is 5n m ahead. Returns how many CAMs of each were used in the last two seconds. */
  function usedOf(stations, changes = () => ({})) {
    const unit = unitOf();
    const ids = Array.from({ length: stations }, (_, index) => index + 1);
    const reports = play(unit, 0, 5, (atMs) => ({
      frames: ids.map((id) => camFrame(atMs, id, { aheadM: 5 * id, ...changes(id) })),
    }));
    expect(reports.at(-1).track.neighbours).toBe(stations);
    const heard = reports.slice(-20).flatMap(({ measurements }) => measurements);
    return { unit, used: (id) => heard.filter(({ stationId }) => stationId === id).length };
  }

  it('uses every CAM of the near senders and of a roadside unit, and two a second of the far ones', () => {
    const { unit, used } = usedOf(80, (id) => (id === 79 ? { stationType: STATION_TYPE.roadSideUnit } : {}));
    expect([1, NEAR_SENDERS - 2, 79, NEAR_SENDERS + 5, 80].map(used)).toEqual([20, 20, 20, 4, 4]);
    expect(unit.health().counts.camsThinned).toBeGreaterThan(0);
  });

  it('uses one CAM a second of the far senders in a crowd', () => {
    expect([1, NEAR_SENDERS - 2, NEAR_SENDERS + 5, 250].map(usedOf(250).used)).toEqual([20, 20, 2, 2]);
  });

  it('counts the silence of a far sender from its last CAM, even if that was skipped', () => {
    const ids = Array.from({ length: 250 }, (_, index) => index + 1);
    // The senders fall silent after different times, so that most end on a CAM that is skipped.
    const endMs = (id) => 3000 + 100 * (id % 10);
    const reports = play(unitOf(), 0, 8, (atMs) => ({
      frames: ids.filter((id) => atMs <= endMs(id)).map((id) => camFrame(atMs, id, { aheadM: 5 * id })),
    }));
    const counts = reports.map(({ track }) => track.neighbours).filter((count, step) => step > 0 && count < 250);
    expect(counts.slice(0, 10)).toEqual([225, 200, 175, 150, 125, 100, 75, 50, 25, 0]);
  });

  it('thins nothing while all are among the nearest', () => {
    expect(usedOf(NEAR_SENDERS).unit.health().counts.camsThinned).toBeUndefined();
  });
});
