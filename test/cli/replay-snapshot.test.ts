// Shows any change of behaviour. After a change that is meant, run `npm test -- --update` and read the difference.
import { expect, it } from 'vitest';
import { jsonLines, peerfix } from '../support/environment.ts';

it.each(['road', 'paper'])('the bundled drive gives the known %s track', async (profile) => {
  const track = jsonLines(peerfix(['replay', 'fixtures/outage', '--profile', profile]).stdout);
  const lines = track
    .filter((_, step) => step % 20 === 0)
    .map(({ time, lat, lon, cov, mode, neighbours }) =>
      [time, lat.toFixed(7), lon.toFixed(7), ...cov.map((m2) => m2.toFixed(2)), mode, neighbours].join(' '),
    );
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`replay-${profile}.txt`);
});
