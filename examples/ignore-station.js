// Replays a drive without one station's CAMs, and prints how the position's accuracy follows the mode.
//
//   node examples/ignore-station.js fixtures/outage [STATION-ID]
import { createUnit, decodeFrame, openDrive, runUnit } from 'peerfix';

const [folder, ignoredId] = process.argv.slice(2);
const drive = await openDrive({ folder });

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

/** @type {import('peerfix').Output} */
const printer = {
  write({ track }) {
    if (!track?.cov || !track.time.endsWith('.000Z')) return;
    const errorM = Math.sqrt(track.cov[0] + track.cov[2]);
    console.log(`${track.time} ${track.mode} ±${errorM.toFixed(1)} m, links: ${track.links.join(' ')}`);
  },
  close: async () => {},
};

await runUnit(driver, createUnit({ profile: 'road' }), [printer]);
