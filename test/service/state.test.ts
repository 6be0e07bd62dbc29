import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { socketCanBytes } from '../../drivers/can/socketcan.ts';
import { loadConfig } from '../../src/config/load.ts';
import { withDbcText } from '../../src/runtime/vehicle/dbc-file.ts';
import { StateFile } from '../../src/service/state-file.ts';
import { openStateKeeper, StateKeeper } from '../../src/service/state-keeper.ts';
import { Fleet } from '../../src/sim/fleet.ts';
import { scenario } from '../../src/sim/scenario.ts';
import { obdSpeedReply } from '../../src/wire/can/obd.ts';
import { CLI, jsonLines, peerfix, ROOT, scratchFolder } from '../support/environment.ts';
import { hasPcap, hasVirtualDevices, virtualDevices, watch } from '../support/virtual.ts';

const VERSION_1 = join(ROOT, 'test/service/formats/state-1.json');
const VEHICLE = { speed: 'obd' };
const { calibration, parked } = JSON.parse(readFileSync(VERSION_1, 'utf8'));
const MEMORY = { calibration, parked };
const north = (metres) => ({ ...parked, latDeg: parked.latDeg + metres / 111_000 });

function read(path, vehicle = VEHICLE) {
  const notices = [];
  return { memory: new StateFile(path, vehicle).read((notice) => notices.push(notice)), notices };
}

describe('the state file', () => {
  it('of version 1 is read, and written the same', async () => {
    const folder = scratchFolder();
    const path = join(folder, 'new/state.json');
    expect(read(path)).toEqual({ memory: null, notices: [] });
    await new StateFile(path, VEHICLE).write(MEMORY);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(JSON.parse(readFileSync(VERSION_1, 'utf8')));
    expect(read(path)).toEqual({ memory: MEMORY, notices: [] });
    expect([readdirSync(join(folder, 'new')), statSync(path).mode & 0o007]).toEqual([['state.json'], 0]);
  });

  it('takes what a unit has learnt, and the place where it has parked', async () => {
    const drive = scenario('stop', {
      durationS: 45,
      traffic: { cars: 0, oncoming: 0 },
      ego: { atS: 25 },
      receiver: { kind: 'modern' },
      sensors: { speed: 'wheels', yawRate: 'gyro', periodMs: 100, speedScale: 1.03, yawBiasDegPerS: 1 },
    });
    const fleet = new Fleet(drive, [loadConfig({})]);
    const [{ truth }] = [...fleet.steps()].at(-1);
    const path = join(scratchFolder(), 'state.json');
    await new StateFile(path, VEHICLE).write(fleet.units[0].memory());
    const { memory } = read(path);
    // So short a drive tells the scale from the offset only roughly, but gives their sum at its speed well.
    const { speedScale, speedOffsetMps } = memory.calibration;
    expect(speedScale.value + speedOffsetMps.value / 25).toBeCloseTo(0.03, 2);
    expect(speedScale.sigma).toBeLessThan(0.006);
    expect(memory.calibration.gyroBiasRadPerS.value).toBeCloseTo(Math.PI / 180, 2);
    expect(memory.parked).toMatchObject({
      latDeg: expect.closeTo(truth.latDeg, 4),
      headingDeg: expect.closeTo(truth.headingDeg, -0.5),
    });
  });

  const whole = readFileSync(VERSION_1, 'utf8');
  it.each([
    ['empty', '', 'not a whole'],
    ['cut short', whole.slice(0, 200), 'not a whole'],
    ['full of zeros', '\0'.repeat(600), 'not a whole'],
    ['of a later version', whole.replace('"version": 1', '"version": 2'), 'version 2'],
    ['off the earth', whole.replace('48.1', '148.1'), 'parked.latDeg'],
  ])('is set aside when it is %s', (_, text, cause) => {
    const path = join(scratchFolder(), 'state.json');
    writeFileSync(path, text);
    expect(read(path)).toMatchObject({
      memory: null,
      notices: [{ event: 'state-damaged', message: expect.stringContaining(cause) }],
    });
    expect([existsSync(path), readFileSync(`${path}.damaged`, 'utf8')]).toEqual([false, text]);
  });

  it('is ignored if it is of other sensors, and refused if it is a folder', () => {
    const folder = scratchFolder();
    copyFileSync(VERSION_1, join(folder, 'state.json'));
    expect(read(join(folder, 'state.json'), { speed: 'j1939' })).toMatchObject({
      memory: null,
      notices: [{ event: 'state-outdated' }],
    });
    expect(() => read(folder)).toThrow('not a regular file');
  });

  // Version 0.2.0 wrote these digests.
  it.each([
    ['dbc', '4d6ca6204bad8df0'],
    ['dbcText', '55e907df90980331'],
  ])('keeps its digest of signals given by %s, until a key changes their meaning', (key, digest) => {
    const [path, dbc] = ['state.json', 'lorry.dbc'].map((name) => join(scratchFolder(), name));
    const dbcText =
      'BO_ 2566844672 CCVS: 8 X\n SG_ V : 8|16@1+ (0.00390625,0) [0|0] "km/h" X\nBA_ "VFrameFormat" BO_ 2566844672 3;\n';
    writeFileSync(dbc, dbcText);
    writeFileSync(path, JSON.stringify({ ...JSON.parse(whole), sensors: digest }));
    const { vehicle } = withDbcText({ vehicle: { speed: 'CCVS.V', [key]: { dbc, dbcText }[key] } });
    expect(read(path, vehicle).memory).toEqual(MEMORY);
    for (const added of [{ wheelRadiusM: 0.3 }, { speedSign: 'A.B' }, { yawRateSign: 'A.B' }])
      expect(read(path, { ...vehicle, ...added }).memory).toBeNull();
  });

  it('stays as it was when a write fails', async () => {
    const path = join(scratchFolder(), 'state.json');
    copyFileSync(VERSION_1, path);
    mkdirSync(`${path}.new`);
    await expect(new StateFile(path, VEHICLE).write({ calibration, parked: null })).rejects.toThrow();
    expect(read(path).memory).toEqual(MEMORY);
  });
});

/** A keeper on a file that only remembers what it is given. */
function keeper(stored = null) {
  const seen = { written: [], states: [], notices: [], isFull: false };
  const write = async (memory) => {
    if (seen.isFull) throw new Error('the disk is full');
    seen.written.push(memory.parked);
  };
  const kept = new StateKeeper(
    { path: 'state.json', read: () => stored, write },
    { notify: (notice) => seen.notices.push(notice.event), setState: (_, state) => seen.states.push(state) },
  );
  let atMs = 0;
  const pass = async (seconds, memory, own) => {
    for (let step = 0; step < 2 * seconds; step++) {
      atMs += 500;
      kept.watch(atMs, memory, own);
      await turn();
    }
  };
  return {
    seen,
    kept,
    pass,
    stand: (seconds, metres = 0) =>
      pass(seconds, { calibration, parked: north(metres) }, { ...north(metres), speedMps: 0 }),
    drive: (seconds, metres = 0) => pass(seconds, { calibration, parked: null }, { ...north(metres), speedMps: 5 }),
  };
}

describe('the state is saved', () => {
  afterEach(() => vi.unstubAllEnvs());

  it('on coming to rest, on driving off and at the end, and not in between', async () => {
    const { seen, kept, stand, drive } = keeper();
    await drive(60);
    await stand(1);
    await drive(5);
    expect(seen.written).toEqual([]);
    await stand(600);
    await drive(600);
    await kept.close({ calibration, parked: null });
    expect(seen.written).toEqual([north(0), null, null]);
  });

  it('again when the fixes move a parked car', async () => {
    const { seen, stand } = keeper(MEMORY);
    await stand(10, 1);
    await stand(10, 300);
    expect(seen.written).toEqual([north(300)]);
  });

  it('about twice a minute in a long queue, and the last stop is not lost', async () => {
    const { seen, stand, drive } = keeper();
    for (let stop = 0; stop < 360; stop++) {
      await drive(5, 10 * stop - 5);
      await stand(5, 10 * stop);
    }
    await stand(60, 3590);
    expect(seen.written.length).toBeLessThan(2 * (60 + 22));
    expect(seen.written.at(-1)).toEqual(north(3590));
  });

  it('with its place, if the unit never learns that the car stands', async () => {
    const { seen, kept, pass } = keeper(MEMORY);
    await pass(10, { calibration, parked: null }, null);
    await kept.close({ calibration, parked: null });
    expect(seen.written).toEqual([parked]);
  });

  it('later if the disk is full, which is shown in health and logged once', async () => {
    const { seen, drive } = keeper(MEMORY);
    seen.isFull = true;
    await drive(25);
    seen.isFull = false;
    await drive(10);
    expect(seen).toMatchObject({
      written: [null],
      states: ['up', 'down', 'down', 'down', 'up'],
      notices: ['state-write-failed'],
    });
  });

  it.each([
    [['vehicle.speed=obd'], true, 'state.json'],
    [['vehicle.speed=obd'], false, undefined],
    [[], true, undefined],
    [['vehicle.speed=obd', 'state.file=""'], true, undefined],
    [['vehicle.speed=obd', 'state.file=FOLDER/mine.json'], false, 'mine.json'],
  ])('with %j, under systemd: %s, in %s', async (set, isService, name) => {
    const folder = scratchFolder();
    vi.stubEnv('STATE_DIRECTORY', isService ? `${folder}:${join(folder, 'other')}` : undefined);
    const config = loadConfig({ set: set.map((text) => text.replace('FOLDER', folder)) });
    await openStateKeeper(config, { notify() {}, setState() {} })?.close(MEMORY);
    expect(readdirSync(folder)[0]).toBe(name);
  });
});

it.skipIf(!hasVirtualDevices || !hasPcap)(
  'a service that starts in a garage has its place, and so has its replay',
  async () => {
    const devices = await virtualDevices();
    await devices.can.create();
    const folder = scratchFolder();
    const [state, drive] = ['state.json', 'drive'].map((name) => join(folder, name));
    copyFileSync(VERSION_1, state);
    const flags = [
      '--gnss',
      devices.gnss.path,
      '--can',
      'can0',
      '--set',
      'vehicle.speed=obd',
      '--record',
      drive,
      '--out',
      '-',
    ];
    const child = devices.spawn(process.execPath, [CLI, 'run', ...flags], {
      env: { ...process.env, STATE_DIRECTORY: folder },
    });
    const run = watch(child);
    const timer = setInterval(() => devices.can.send([socketCanBytes(obdSpeedReply(0))]), 100);
    await vi
      .waitFor(() => expect(run.stdout.split('\n').length).toBeGreaterThan(10), 30_000)
      .finally(() => clearInterval(timer));
    const { ino } = statSync(state);
    child.kill();
    expect(await run.ended).toBe(0);
    expect(jsonLines(run.stdout).at(-1)).toMatchObject({ lat: expect.closeTo(48.1, 5), lon: expect.closeTo(11.5, 5) });
    expect(statSync(state).ino).not.toBe(ino);
    expect(read(state).memory).toMatchObject({
      calibration: { speedScale: { value: expect.closeTo(0.012, 3) } },
      parked: { latDeg: expect.closeTo(48.1, 5), headingDeg: expect.closeTo(90, 0) },
    });
    writeFileSync(state, 'gone');
    expect(peerfix(['replay', drive]).stdout).toBe(run.stdout);
  },
);
