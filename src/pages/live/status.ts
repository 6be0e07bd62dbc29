// The head of the live page: whether the data is fresh, the mode and what it means, and the estimate.
import type { TrackRecord } from '../../runtime/report.ts';
import { el, fill, stat } from '../common/dom.ts';
import { clock, counted, duration, fixed, length } from '../common/format.ts';
import { MODE_NAMES } from '../common/symbols.ts';
import type { Feed, FeedState } from './feed.ts';
import type { Panel, View } from './panel.ts';

const KMH_PER_MPS = 3.6;

const STALE_CAUSES: Readonly<Partial<Record<FeedState, string>>> = {
  stalled: 'The unit answers, but its loop makes no steps.',
  disconnected: 'The unit does not answer. Reconnecting…',
  ended: 'The drive is over, or the unit was stopped.',
};

export function statusPanel(view: View, feed: Feed): Panel {
  const banner = el('div.banner');
  const cause = el('span');
  cause.setAttribute('role', 'alert');
  const age = el('strong');
  banner.append(age, cause);
  const mode = el('h1.mode');
  const meaning = el('p.meaning');
  const faults = el('p.faults.rejected');
  const stats = el('div.stats');
  const element = el(
    'header',
    banner,
    el('div.card.status', el('div.headline', mode, el('div', meaning, faults)), stats),
  );

  const update = (): void => {
    const { track, moments } = view.history;
    const staleCause = STALE_CAUSES[feed.state];
    const modeName = track ? MODE_NAMES[track.mode] : 'No position';
    document.body.dataset.feed = feed.state;
    document.body.classList.toggle('stale', staleCause !== undefined);
    document.title = `${staleCause ? 'STALE' : modeName} · peerfix`;
    fill(age, staleCause ? `STALE: no data for ${duration(feed.ageS)}` : null);
    fill(cause, staleCause ?? null);
    mode.style.background = `var(--${track?.mode ?? 'quiet'})`;
    fill(mode, modeName);
    fill(meaning, track ? explain(track, view) : view.hello ? 'Waiting for the first GNSS fix' : 'Connecting…');
    const failed = Object.entries({ ...view.health?.devices, ...view.health?.outputs }).filter(
      ([, { state }]) => state !== 'up',
    );
    fill(faults, ...failed.map(([name, { state }]) => el('b', `✕ ${name} ${state}`)));
    fill(
      stats,
      stat('95 % within', length(moments.items.at(-1)?.ellipseM)),
      stat('Speed', fixed(track?.speed && track.speed * KMH_PER_MPS, 0, ' km/h')),
      stat('Heading', fixed(track?.heading && Math.round(track.heading) % 360, 0, '°')),
      stat('Position', track?.lat == null ? '–' : `${fixed(track.lat, 6)}, ${fixed(track.lon, 6)}`, '.position'),
      stat('UTC', track ? clock(Date.parse(track.time) / 1000) : '–'),
    );
  };
  return { element, update };
}

function explain(track: TrackRecord, { history, hello }: View): string {
  const { lastFixS, map } = history;
  const sinceFixS = lastFixS === null ? null : Date.parse(track.time) / 1000 - lastFixS;
  // Fixes may still arrive while the filter refuses them.
  const noFix = sinceFixS === null || sinceFixS < 1 ? 'No usable fix' : `No fix for ${duration(sinceFixS)}`;
  const fused = map.filter(({ verdict }) => verdict === 'fused').length;
  const heard = counted(map.length, 'neighbour');
  switch (track.mode) {
    case 'cooperative':
      return `GNSS, helped by ${fused > 0 ? `${fused} of ` : ''}${heard}`;
    case 'radio-only':
      return `${noFix}; held by ${fused > 0 ? `${fused} of ` : ''}${heard}`;
    case 'gnss':
      return hello?.select === 'none' ? 'GNSS alone: the radio is set aside' : `GNSS alone; ${heard} heard`;
    case 'coasting':
      return `${noFix} and no link: dead reckoning`;
    case 'lost':
      return `${noFix}: too uncertain to give a position`;
  }
}
