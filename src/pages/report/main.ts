// The entry of the report: reads the data beside it and lays out the panels.

import { type ReportData, ROAD, RUNS } from '../../analysis/report/data.ts';
import { card, countList, el, stat } from '../common/dom.ts';
import { duration, length } from '../common/format.ts';
import { accuracyCard, statedCard } from './accuracy.ts';
import { channelCard } from './channel.ts';
import { Cursor } from './cursor.ts';
import { distributionCard } from './distribution.ts';
import { ellipseM, errorM } from './moments.ts';
import { outagesCard } from './outages.ts';
import { timeCard } from './time-plots.ts';
import { closeUpCard, trackCard } from './track.ts';

function heading({ name, startTime, durationS, distanceM, outages, counts }: ReportData): HTMLElement {
  const outageS = outages.reduce((sumS, { fromS, toS }) => sumS + toS - fromS, 0);
  return el(
    'header',
    el(
      'div',
      el('p.quiet', `peerfix report · ${startTime.slice(0, 10)} ${startTime.slice(11, 19)} UTC`),
      el('h1', name),
    ),
    el(
      'div.stats',
      stat('Duration', duration(durationS)),
      stat('Distance', length(distanceM)),
      stat('Outages', String(outages.length)),
      stat('Without a fix', duration(outageS)),
      stat('Fixes', counts.fixes.toLocaleString('en')),
      stat('CAMs', counts.cams.toLocaleString('en')),
    ),
  );
}

function countsCard({ drops, runs }: ReportData): HTMLElement {
  const rejections = (['paper', 'road'] as const).map((name) =>
    el('div', el('h3', `Measurements rejected by ${name}`), countList(runs[RUNS.indexOf(name)].rejections)),
  );
  const dropped = el('div', el('h3', 'Input dropped'), countList(drops));
  return card('drops', 'Drops and rejections', null, el('div.thirds', dropped, ...rejections));
}

function footer({ version, select }: ReportData): HTMLElement {
  return el(
    'footer.note',
    `No radio: the road profile using nothing from the radio. Paper: the published method. Road: the profile for real drives. Links were chosen by ${select}. Made by peerfix ${version}.`,
  );
}

const data: ReportData = JSON.parse(document.getElementById('data')?.textContent ?? '');
const cursor = new Cursor(data.moments);
document.title = `${data.name} · peerfix report`;
document.body.append(
  heading(data),
  el(
    'main',
    ...data.warnings.map((warning) => el('p.card.warning', warning)),
    ...(data.phases.length > 0 ? [accuracyCard(data), distributionCard(data)] : [statedCard(data)]),
    trackCard(data, cursor),
    closeUpCard(data, cursor),
    timeCard(data, cursor),
    outagesCard(data, cursor),
    channelCard(data),
    countsCard(data),
  ),
  footer(data),
);
// Open where the road profile did worst, or else was least sure.
const measure = data.phases.length > 0 ? errorM : ellipseM;
cursor.seek((moment) => -(measure(moment, ROAD) ?? 0));
