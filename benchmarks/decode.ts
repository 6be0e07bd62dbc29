// How fast CAMs are decoded: by the codec alone, and by `peerfix decode` as a whole process beside tshark.
import { spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pcapHeader, pcapRecord } from '../drivers/capture/writer.ts';
import { LINK_TYPE } from '../drivers/driver.ts';
import { type Cam, type PeerfixExtension, STATION_TYPE } from '../src/wire/cam/cam.ts';
import { decodeCam } from '../src/wire/cam/decode.ts';
import { encodeCam } from '../src/wire/cam/encode.ts';
import { decodeFrame, encodeCamFrame, toRadiotapFrame } from '../src/wire/frame.ts';
import { generationDeltaTime, itsTimeMs } from '../src/wire/its-time.ts';

const STATIONS = 200;
const FRAME_GAP_MS = 0.5;
const START_MS = Date.UTC(2026, 0, 1);
/** A sender at 10 Hz adds its path history every 500 ms. */
const PATH_EVERY = 5;
const PATH_POINTS = 10;

/** Of one pass of the codec benchmark: enough different messages that the processor cannot learn their branches. */
const MESSAGES = 10_000;
const PASSES = 100;

const COVARIANCE = Float64Array.of(4, 1, 0.4, 0.1, 1, 2, 0.1, 0.2, 0.4, 0.1, 0.2, 0, 0.1, 0.2, 0, 0.1);
const EXTENSION: PeerfixExtension = {
  covariance: COVARIANCE,
  accelerationNoiseM2PerS3: 0.5,
  meanVelocity: null,
  errorTimeS: 30,
  coasting: false,
  txPowerDbm: 23,
  solo: { offset: [0.4, -0.2, 0.02, 0.01], covariance: COVARIANCE },
};

/** The fields of our own record. */
const TSHARK_FIELDS = [
  'frame.number',
  'frame.time_epoch',
  'wlan.ta',
  'radiotap.dbm_antsignal',
  'geonw.bh.nh',
  'its.protocolVersion',
  'its.stationID',
  'cam.stationType',
  'cam.generationDeltaTime',
  'its.latitude',
  'its.longitude',
  'its.speedValue',
  'its.headingValue',
];

/** The CAM that is number `index` on a full channel. */
function camAt(index: number, extension: PeerfixExtension | null): Cam {
  const station = index % STATIONS;
  const latDeg = 48 + station * 1e-4 + index * 1e-7;
  const lonDeg = 9 + station * 1e-4 + index * 1e-7;
  const point = (_: unknown, step: number) => ({ latDeg: latDeg - (step + 1) * 2e-4, lonDeg, ageMs: (step + 1) * 800 });
  return {
    version: 2,
    stationId: Math.imul(station + 1, 0x9e3779b1) >>> 0,
    stationType: STATION_TYPE.passengerCar,
    generationDeltaTime: generationDeltaTime(START_MS + index * FRAME_GAP_MS),
    latDeg,
    lonDeg,
    altitudeM: 300 + station,
    ellipse: { semiMajorM: 3 + (index % 89) / 100, semiMinorM: 2, orientationDeg: index % 180 },
    speedMps: 20 + (index % 997) / 100,
    speedConfidenceMps: 0.2,
    headingDeg: (index % 3599) / 10,
    headingConfidenceDeg: 1,
    reversing: false,
    accelerationMps2: 0.1,
    yawRateDegPerS: 0.25,
    lengthM: 4.5,
    widthM: 1.8,
    path:
      (Math.floor(index / STATIONS) + station) % PATH_EVERY === 0 ? Array.from({ length: PATH_POINTS }, point) : null,
    extension,
  };
}

function frameAt(index: number): Uint8Array {
  const mac = 0x020000000000 + (index % STATIONS);
  const ethernet = encodeCamFrame(camAt(index, null), mac, itsTimeMs(START_MS + index * FRAME_GAP_MS));
  return toRadiotapFrame(ethernet, { rssiDbm: -50 - (index % 41) });
}

/** By processor time, garbage collection included, after a warm-up. `decode` gives a CAM or the reason why not. */
function perSecond<Message>(make: (index: number) => Message, decode: (message: Message) => Cam | string): number {
  const messages = Array.from({ length: MESSAGES }, (_, index) => make(index));
  const run = (passes: number): void => {
    for (let pass = 0; pass < passes; pass++) {
      for (const message of messages) {
        const cam = decode(message);
        if (typeof cam === 'string') throw new Error(`a benchmark CAM was skipped: ${cam}`);
      }
    }
  };
  run(PASSES / 5);
  const before = process.cpuUsage();
  run(PASSES);
  const { user, system } = process.cpuUsage(before);
  return (MESSAGES * PASSES) / ((user + system) / 1e6);
}

export interface CamDecodingFigures {
  /** Standard CAMs, one in five with a path history of ten points. */
  readonly camsPerS: number;
  /** The same, each with our extension and both its covariances. */
  readonly extendedCamsPerS: number;
  /** The standard ones as whole frames, from radiotap down. */
  readonly framesPerS: number;
}

export function measureCamDecoding(): CamDecodingFigures {
  return {
    camsPerS: perSecond((index) => encodeCam(camAt(index, null)), decodeCam),
    extendedCamsPerS: perSecond((index) => encodeCam(camAt(index, EXTENSION)), decodeCam),
    framesPerS: perSecond(frameAt, (bytes) => {
      const frame = decodeFrame({ arrivalMs: 0, linkType: LINK_TYPE.radiotap, bytes, originalLength: bytes.length });
      return frame.kind === 'cam' ? frame.cam : frame.reason;
    }),
  };
}

export interface DecodeCommandFigures {
  readonly peerfixS: number;
  /** Both are null where tshark is not installed. */
  readonly tsharkS: number | null;
  readonly timesAsFast: number | null;
}

/** Wall time of whole processes that print to a file, the best of `runs` each. `cli` is the path of dist/cli.js. */
export function measureDecodeCommand(cli: string, frames = 100_000, runs = 3): DecodeCommandFigures {
  const folder = mkdtempSync(join(tmpdir(), 'peerfix-benchmark-'));
  const capture = join(folder, 'radio.pcap');
  const output = join(folder, 'output');

  function bestS(command: string, args: string[]): number {
    const timesS = Array.from({ length: runs }, () => {
      const fd = openSync(output, 'w');
      const startMs = performance.now();
      const { status } = spawnSync(command, args, { stdio: ['ignore', fd, 'ignore'] });
      const elapsedS = (performance.now() - startMs) / 1000;
      closeSync(fd);
      const lines = readFileSync(output, 'latin1').split('\n').length - 1;
      if (status !== 0 || lines !== frames) throw new Error(`${command} printed ${lines} lines and exited ${status}`);
      return elapsedS;
    });
    return Math.min(...timesS);
  }

  try {
    const records = Array.from({ length: frames }, (_, index) =>
      pcapRecord(START_MS + index * FRAME_GAP_MS, frameAt(index)),
    );
    writeFileSync(capture, Buffer.concat([pcapHeader(LINK_TYPE.radiotap), ...records]));
    const peerfixS = bestS(process.execPath, [cli, 'decode', capture]);
    if (spawnSync('tshark', ['--version']).error) return { peerfixS, tsharkS: null, timesAsFast: null };
    const tsharkS = bestS('tshark', [
      '-n',
      '-r',
      capture,
      '-T',
      'fields',
      ...TSHARK_FIELDS.flatMap((name) => ['-e', name]),
    ]);
    return { peerfixS, tsharkS, timesAsFast: tsharkS / peerfixS };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
