// The capture and transmit drivers inside the real `peerfix run`, as seen through its recording.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decodeFrame } from '../../../src/wire/frame.ts';
import { scratchFolder } from '../../support/environment.ts';
import { neighbourFrame, playTraffic, runLive, until, wholeLines } from '../../support/live.ts';
import { hasPcap, hasVirtualDevices, virtualDevices, watch } from '../../support/virtual.ts';

/** As for a Node that has file capabilities. */
const FORBID_MEMORY = `
const fs = require('node:fs');
const { openSync } = fs;
fs.openSync = (path, ...rest) => openSync(path === '/proc/self/mem' ? '/proc/self' : path, ...rest);`;

function record(devices, args, options) {
  const folder = scratchFolder();
  const unit = runLive(devices, ['--capture', 'mon0', '--record', folder, ...args], options);
  const journal = join(folder, 'ticks.jsonl');
  const ticks = () => (existsSync(journal) ? wholeLines(readFileSync(journal, 'utf8')) : []);
  const changes = (name) => ticks().flatMap((tick) => tick.devices?.filter(({ device }) => device === name) ?? []);
  return {
    ...unit,
    ticks,
    states: (name) => changes(name).map(({ state }) => state),
    arrivals: () => ticks().flatMap((tick) => tick.frames),
    dropped: (reason) => ticks().reduce((sum, tick) => sum + (tick.drops?.[reason] ?? 0), 0),
    capture: () => readFileSync(join(folder, 'radio.pcap')),
  };
}

const packetSockets = (pid) => readFileSync(`/proc/${pid}/net/packet`, 'utf8').trim().split('\n').length - 1;

describe.skipIf(!hasVirtualDevices || !hasPcap)('a radio', () => {
  it('that is absent, down, flapped or made anew is reported once and is back within 2 s, with no leak', async () => {
    const devices = await virtualDevices();
    const both = (action) => Promise.all([devices.monitor[action](), devices.ocb[action]()]);
    await both('remove');
    playTraffic(devices);
    const unit = record(devices, ['--transmit', 'ocb0']);
    const reported = (state) =>
      until(() => ['capture', 'transmit'].every((name) => unit.states(name).at(-1) === state));
    let marker = 1000;
    async function expectBack() {
      const startMs = performance.now();
      let sent = false;
      devices.ocb.onFrame = () => {
        sent = true;
      };
      const frame = neighbourFrame(marker++);
      await until(() => {
        devices.monitor.send([frame]);
        return sent && unit.capture().includes(frame);
      });
      expect(performance.now() - startMs).toBeLessThan(2000);
    }

    await until(() => unit.track().length > 0);
    await reported('absent');
    await both('create');
    await expectBack();
    const files = readdirSync(`/proc/${unit.child.pid}/fd`).length;

    await both('down');
    await reported('down');
    await both('up');
    await expectBack();
    await both('remove');
    await reported('absent');
    expect(packetSockets(unit.child.pid)).toBe(0);
    await both('create');
    await expectBack();
    await reported('up');
    expect(unit.states('capture').join(' ')).toMatch(/^absent up down up (down )?absent up$/);

    // While the unit is stopped, so that no check can see them.
    for (const [fault, mend] of [
      ['down', 'up'],
      ['remove', 'create'],
      ['remove', 'create'],
    ]) {
      unit.child.kill('SIGSTOP');
      await both(fault);
      await both(mend);
      unit.child.kill('SIGCONT');
      await expectBack();
    }
    expect(packetSockets(unit.child.pid)).toBe(2);
    await until(() => readdirSync(`/proc/${unit.child.pid}/fd`).length <= files);
    expect(await unit.stop()).toBe(0);
  });

  it('that is a monitor gets our CAMs with its own headers, and the log says that a real card will not do', async () => {
    const devices = await virtualDevices();
    const sent = [];
    devices.monitor.onFrame = (bytes) => sent.push(decodeFrame({ linkType: 127, bytes, originalLength: bytes.length }));
    playTraffic(devices);
    const unit = runLive(devices, ['--transmit', 'mon0']);
    await until(() => sent.length > 0 && unit.seen.stderr.includes('name the OCB interface'));
    expect(sent[0].cam.lonDeg).toBeCloseTo(11, 3);
  });

  it('that cannot be released is counted, and its successor still works', async () => {
    const devices = await virtualDevices();
    const hook = join(scratchFolder(), 'forbid.cjs');
    writeFileSync(hook, FORBID_MEMORY);
    const unit = record(devices, [], { env: { ...process.env, NODE_OPTIONS: `--require ${hook}` } });
    await until(() => unit.states('capture').length > 0);
    await devices.monitor.remove();
    await until(() => unit.states('capture').at(-1) === 'absent');
    expect(unit.dropped('pcap-handle-stuck')).toBe(packetSockets(unit.child.pid));
    await devices.monitor.create();
    playTraffic(devices);
    await until(() => unit.arrivals().length > 0);
  });

  it('that refuses frames or is of the wrong kind is reported, and costs no socket', async () => {
    const devices = await virtualDevices();
    const ip = (words) => watch(devices.spawn('ip', words.split(' '))).ended;
    await devices.monitor.remove();
    await ip('link set ocb0 mtu 68');
    playTraffic(devices);
    const unit = record(devices, ['--transmit', 'ocb0']);
    const logged = (text) => until(() => unit.seen.stderr.includes(text));
    await logged('ocb0 refuses frames');
    await ip('link set ocb0 mtu 1500');
    await ip('tuntap add mon0 mode tun');
    await ip('link set mon0 up');
    await logged('mon0 is neither a Wi-Fi nor an Ethernet interface');
    await until(() => unit.states('transmit').length === 3 && packetSockets(unit.child.pid) === 1);
    expect(unit.states('transmit')).toEqual(['up', 'down', 'up']);
    expect(unit.dropped('transmit-failed')).toBeGreaterThanOrEqual(3);
  });

  it('keeps true arrival times through a stall, accounts for every frame of a flood, and reports silence', async () => {
    const devices = await virtualDevices();
    const unit = record(devices, []);
    await until(() => unit.states('capture').length > 0);
    // The taps' requests are handled in order, so the answer to this one means that the frames have arrived.
    const deliver = (frames) => {
      devices.monitor.send(frames);
      return devices.monitor.up();
    };

    unit.child.kill('SIGSTOP');
    const spaced = [neighbourFrame(1), neighbourFrame(2).subarray(0, 70)];
    await deliver([spaced[0]]);
    await new Promise((resolve) => setTimeout(resolve, 300));
    await deliver([spaced[1], ...Array.from({ length: 5000 }, (_, index) => neighbourFrame(10 + index))]);
    unit.child.kill('SIGCONT');

    await until(() => unit.states('capture').length > 1);
    expect(unit.states('capture')).toEqual(['up', 'silent']);
    const [first, second] = unit.arrivals();
    expect(second - first).toBeGreaterThan(295);
    for (const frame of spaced) expect(unit.capture().includes(frame)).toBe(true);
    expect(unit.dropped('capture-ring-full')).toBeGreaterThan(0);
    expect(unit.arrivals().length + unit.dropped('capture-ring-full') + unit.dropped('capture-flood')).toBe(5002);
    expect(unit.ticks().some((tick) => tick.timing.overruns >= 2)).toBe(true);
    // The package's own close would wait here for another frame.
    expect(await unit.stop()).toBe(0);
  });
});
