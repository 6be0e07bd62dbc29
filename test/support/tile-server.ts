// A map server on loopback, so that no test asks a real one.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Where a place is in the tiles of one zoom, by the usual formula of web maps. */
export function inTiles(lat, lon, z) {
  const phi = (lat * Math.PI) / 180;
  return [2 ** z * ((lon + 180) / 360), 2 ** (z - 1) * (1 - Math.log(Math.tan(phi) + 1 / Math.cos(phi)) / Math.PI)];
}

/** Its tiles are white, with a black dot at `landmark`. `asked` lists them as [z, x, y]. */
export async function tileServer(landmark = { lat: 0, lon: 0 }) {
  const tiles = { asked: [], connections: 0, refusing: false, streetMap: null };
  const server = createServer(({ url }, response) => {
    const [z, x, y] = url.match(/\d+/g).map(Number);
    tiles.asked.push([z, x, y]);
    if (tiles.refusing) return response.writeHead(403).end();
    const [dotX, dotY] = inTiles(landmark.lat, landmark.lon, z);
    const content = `<rect width="256" height="256" fill="#fff"/><circle cx="${256 * (dotX - x)}" cy="${256 * (dotY - y)}" r="4"/>`;
    return response
      .setHeader('content-type', 'image/svg+xml')
      .end(`<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256">${content}</svg>`);
  });
  server.on('connection', () => tiles.connections++);
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/{z}/{x}/{y}.svg`;
  tiles.streetMap = { tiles: url, attribution: '© Test maps', maxZoom: 19 };
  return tiles;
}
