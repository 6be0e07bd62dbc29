// The real `peerfix run` on virtual devices, in real time: what it costs, and whether it keeps its rate.
// It transmits, prints its track and feeds a watchdog, as the service does. Needs what `peerfix bench` needs.
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { socketCanBytes } from '../drivers/can/socketcan.ts';
import type { CanFrame } from '../drivers/driver.ts';
import { VirtualDevices } from '../drivers/virtual/devices.ts';
import { play } from '../src/bench/play.ts';
import type { Rig } from '../src/bench/rig.ts';
import { type Stimulus, scenarioStimulus } from '../src/bench/stimulus.ts';
import type { SecuritySettings } from '../src/pki/settings.ts';
import type { TrackRecord } from '../src/runtime/report.ts';
import { scenario } from '../src/sim/scenario.ts';
import { decodeFrame } from '../src/wire/frame.ts';
import { SignedChannel, sentOn, UNSIGNED } from './channels.ts';

/** Processor time is counted from here, once the code is compiled. A flood begins here too. */
const WARM_UP_MS = 10_000;
/** The unit of /proc/PID/stat. */
const JIFFY_MS = 10;
/** The load of a busy 500 kbit/s bus. The sensors, at 100 Hz each, are 200 of them. */
const CAN_FRAMES_PER_S = 2000;

type Policy = SecuritySettings['policy'];

interface LiveFigures {
  /** From the start of the process to its first step. */
  readonly readyMs: number;
  /** From SIGTERM to its end. */
  readonly stopMs: number;
  /** Of one core, children included. */
  readonly cpuPercent: number;
  readonly peakResidentMiB: number;
  readonly missedSteps: number;
  readonly latenessP99Ms: number;
  /** After the warm-up. */
  readonly framesPerS: number;
  /** Sent, but never given to the loop. */
  readonly lostFrames: number;
  readonly neighbours: number;
  readonly linksPerStep: number;
  /** The frames on the bus, and the readings of speed and yaw rate that the unit took from them. */
  readonly canFramesPerS: number;
  readonly readingsPerS: number;
}

interface FloodFigures extends LiveFigures {
  /** Lost frames that no drop counter accounts for. */
  readonly uncountedFrames: number;
  /** Of the links that were fused during the flood, the share that came from the real neighbours. */
  readonly establishedLinkShare: number;
}

/** `cli` is the path of dist/cli.js. */
export async function measureTenNeighbours(cli: string, durationS = 60): Promise<LiveFigures> {
  const traffic = { cars: 10, oncoming: 0, fixedRate: true };
  const sensors = { speed: 'wheels', yawRate: 'gyro', periodMs: 10 } as const;
  const stimulus = await scenarioStimulus(scenario('outage', { durationS, traffic, sensors }));
  return (await measure(cli, onBusyBus(stimulus))).figures;
}

/** Fills the bus up with the frames of other control units. */
function onBusyBus(stimulus: Stimulus): Stimulus {
  const { can, durationMs } = stimulus;
  const length = Math.round((CAN_FRAMES_PER_S * durationMs) / 1000) - can.length;
  const others = Array.from({ length }, (_, index): CanFrame => {
    const bytes = new Uint8Array(8).fill(index);
    return { arrivalMs: (index * durationMs) / length, id: 0x100 + (index % 90), extended: false, bytes };
  });
  return { ...stimulus, can: [...can, ...others].sort((a, b) => a.arrivalMs - b.arrivalMs) };
}

export async function measureFullChannel(cli: string, durationS = 60): Promise<LiveFigures> {
  return (await measure(cli, await scenarioStimulus(scenario('saturated', { durationS })))).figures;
}

/** Every CAM is signed, and only trusted ones are used. */
export async function measureSignedChannel(cli: string, durationS = 60): Promise<LiveFigures> {
  const stimulus = await scenarioStimulus(scenario('saturated', { durationS }));
  const channel = new SignedChannel(stimulus);
  return (await measure(cli, sentOn(channel, stimulus), { channel, policy: 'trusted' })).figures;
}

/**
 * A full channel, and on top of it plausible CAMs from ever-new stations and addresses. With a `policy` the channel is
 * signed, and the flood has wrong signatures under ever-new tickets.
 */
export async function measureFlood(cli: string, policy?: Policy, durationS = 30): Promise<FloodFigures> {
  const stimulus = await scenarioStimulus(scenario('saturated', { durationS }));
  const established = new Set(stimulus.frames.map(decodeFrame).map((it) => it.kind === 'cam' && it.cam.stationId));
  const security = policy && { channel: new SignedChannel(stimulus), policy };
  const flooded = sentOn(security?.channel ?? UNSIGNED, stimulus, WARM_UP_MS);
  const { figures, drops, links } = await measure(cli, flooded, security);
  const counted = Object.entries(drops).reduce(
    (sum, [reason, count]) => sum + (/^capture-/.test(reason) ? count : 0),
    0,
  );
  return {
    ...figures,
    uncountedFrames: figures.lostFrames - counted,
    establishedLinkShare: links.filter((stationId) => established.has(stationId)).length / links.length,
  };
}

interface StoppedEvent {
  readonly counts: Record<string, number>;
  readonly drops: Record<string, number>;
  readonly latenessMs: { readonly p99: number };
}

async function measure(cli: string, stimulus: Stimulus, security?: { channel: SignedChannel; policy: Policy }) {
  const devices = await VirtualDevices.create();
  try {
    const socket = join(devices.folder, 'notify');
    devices.spawn('socat', ['-u', `UNIX-RECV:${socket}`, '/dev/null'], { stdio: 'ignore' });
    const env = { ...process.env, NOTIFY_SOCKET: socket, WATCHDOG_USEC: '10000000' };
    const flags = ['--gnss', devices.gnss.path, '--capture', 'mon0', '--transmit', 'ocb0', '--out', '-'];
    if (stimulus.vehicle) {
      await devices.can.create();
      flags.push('--can', devices.can.name);
      for (const [key, value] of Object.entries(stimulus.vehicle))
        flags.push('--set', `vehicle.${key}=${JSON.stringify(value)}`);
    }
    if (security) {
      // A folder that also held the devices' files would count as damaged, and nothing would be trusted.
      const trust = join(devices.folder, 'trust');
      mkdirSync(trust);
      security.channel.writeTrust(trust);
      flags.push('--set', `security.trust=${trust}`, '--set', `security.policy=${security.policy}`);
    }
    const spawnedMs = performance.now();
    const unit = devices.spawn(process.execPath, [cli, 'run', ...flags], { env });
    const ended = once(unit, 'close');
    const log: string[] = [];
    const ready = new Promise((resolve) =>
      onLines(unit.stderr, (line) => log.push(line) && line.includes('"event":"ready"') && resolve(null)),
    );
    await Promise.race([ready, ended]);
    if (unit.exitCode !== null) throw new Error(`peerfix run did not start: ${log.at(-1)}`);
    const readyMs = performance.now() - spawnedMs;

    const proc = (name: string): string => readFileSync(`/proc/${unit.pid}/${name}`, 'latin1');
    const track: TrackRecord[] = [];
    let warm: { atMs: number; cpuMs: number } | undefined;
    onLines(unit.stdout, (line) => warm && track.push(JSON.parse(line)));
    await play(stimulus, [], rigOf(devices), (fraction) => {
      if (fraction * stimulus.durationMs >= WARM_UP_MS)
        warm ??= { atMs: performance.now(), cpuMs: cpuMs(proc('stat')) };
    });
    if (!warm) throw new Error(`a run must be longer than its ${WARM_UP_MS} ms of warm-up`);
    const cpuPercent = (100 * (cpuMs(proc('stat')) - warm.cpuMs)) / (performance.now() - warm.atMs);
    const neighbours = track.at(-1)?.neighbours ?? 0;
    // Requests are handled in order, so once this one is done every frame has been sent.
    await devices.monitor.up();
    await sleep(300);
    const peakResidentMiB = Number(/VmHWM:\s*(\d+)/.exec(proc('status'))?.[1]) / 1024;
    const stoppingMs = performance.now();
    unit.kill();
    await ended;

    const { counts, drops, latenessMs }: StoppedEvent = JSON.parse(log.at(-1) ?? '');
    const warmFrames = stimulus.frames.filter((frame) => frame.arrivalMs >= WARM_UP_MS).length;
    const links = track.flatMap((record) => record.links);
    if (links.length === 0) throw new Error(`the unit fused no link, and dropped ${JSON.stringify(drops)}`);
    const figures: LiveFigures = {
      readyMs,
      stopMs: performance.now() - stoppingMs,
      cpuPercent,
      peakResidentMiB,
      missedSteps: counts.overruns,
      latenessP99Ms: latenessMs.p99,
      framesPerS: (1000 * warmFrames) / (stimulus.durationMs - WARM_UP_MS),
      lostFrames: stimulus.frames.length - counts.frames,
      neighbours,
      linksPerStep: links.length / track.length,
      canFramesPerS: (1000 * stimulus.can.length) / stimulus.durationMs,
      readingsPerS: (1000 * ((counts.speedReadings ?? 0) + (counts.yawRateReadings ?? 0))) / stimulus.durationMs,
    };
    return { figures, drops, links };
  } finally {
    await devices.close();
  }
}

function rigOf(devices: VirtualDevices): Rig {
  return {
    seen: { frames: [], linksMs: [], failure: null },
    start: async () => {},
    writeGnss: (bytes) => devices.gnss.write(bytes),
    sendFrames: (frames) => devices.monitor.send(frames.map((frame) => frame.bytes)),
    sendCan: (messages) => devices.can.send(messages.map(socketCanBytes)),
    close: () => devices.close(),
  };
}

/** User and system time, of the process and of its ended children: fields 14 to 17. */
function cpuMs(stat: string): number {
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return JIFFY_MS * fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
}

function onLines(input: Readable | null, listener: (line: string) => void): void {
  if (input) createInterface({ input }).on('line', listener);
}
