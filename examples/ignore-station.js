// Replays a drive or a recording without one station's CAMs, and prints how the position's accuracy follows the mode.
//
//   node examples/ignore-station.js fixtures/outage [STATION-ID]
import { decodeFrame, openReplay, runUnit } from 'peerfix';

const [folder, ignoredId] = process.argv.slice(2);
const { driver: drive, unit } = await openReplay({ folder }, { warn: console.error });

/** @param {import('peerfix').CapturedFrame} frame */
function isWanted(frame) {
  const decoded = decodeFrame(frame);
  return decoded.kind !== 'cam' || decoded.cam.stationId !== Number(ignoredId);
}

/**
 * A driver is any source of ticks. This one filters another's.
 * @type {import('peerfix').Driver}
 */
const driver = {
  async *ticks() {
    for await (const tick of drive.ticks()) yield { ...tick, frames: tick.frames.filter(isWanted) };
  },
  stop: () => drive.stop(),
};

let printedSecond = '';

/**
 * Prints the first record of each second. A live unit's steps fall anywhere within it.
 * @type {import('peerfix').Output}
 */
const printer = {
  write({ track }) {
    if (!track?.cov || track.time.slice(0, 19) === printedSecond) return;
    printedSecond = track.time.slice(0, 19);
    const errorM = Math.sqrt(track.cov[0] + track.cov[2]);
    console.log(`${track.time} ${track.mode} ±${errorM.toFixed(1)} m, links: ${track.links.join(' ')}`);
  },
  close: async () => {},
};

await runUnit(driver, unit, [printer]);
