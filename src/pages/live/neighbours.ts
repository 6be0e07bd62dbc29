// The table of neighbours, with what became of each one's latest beacon and why.
import type { MapEntry } from '../../runtime/report.ts';
import { type Column, card, el, fill, table } from '../common/dom.ts';
import { fixed, length } from '../common/format.ts';
import { VERDICTS } from '../common/symbols.ts';
import type { Panel, View } from './panel.ts';

/** A full channel holds hundreds, and nobody reads that many rows as they change. */
const MAX_ROWS = 60;
/** The station types of ETSI TS 102 894-2, by their codes. */
const STATION_TYPES: Readonly<Record<number, string>> = {
  1: 'pedestrian',
  2: 'cyclist',
  3: 'moped',
  4: 'motorcycle',
  5: 'car',
  6: 'bus',
  7: 'van',
  8: 'lorry',
  9: 'trailer',
  10: 'special',
  11: 'tram',
  15: 'roadside',
};

const COLUMNS: readonly Column<MapEntry>[] = [
  { title: 'Station', classes: '.number.station', cell: ({ stationId }) => stationCell(String(stationId)) },
  {
    title: 'Link',
    classes: '.link',
    cell: ({ verdict }) => el(`span.${verdict}`, `${VERDICTS[verdict].glyph} ${VERDICTS[verdict].name}`),
  },
  { title: 'Reason', classes: '.reason', cell: ({ reason }) => reason },
  { title: 'Range', classes: '.number', cell: ({ distanceM }) => length(distanceM) },
  { title: 'RSSI', classes: '.number.optional', cell: ({ rssiDbm }) => fixed(rssiDbm, 0, ' dBm') },
  { title: 'Expected', classes: '.number.optional', cell: ({ expectedRssiDbm }) => fixed(expectedRssiDbm, 0, ' dBm') },
  { title: 'Age', classes: '.number.optional', cell: ({ ageMs }) => fixed(ageMs / 1000, 1, ' s') },
  { title: 'Sender', classes: '.optional.quiet.sender', cell: describeSender },
];
/** Where somebody signs, the verdict takes the room of the expected power. */
const SIGNED_COLUMNS = [
  ...COLUMNS.filter(({ title }) => title !== 'Expected'),
  { title: 'Signature', classes: '.signature', cell: signatureCell },
];

export function neighboursPanel(view: View): Panel {
  const tally = el('div.legend');
  const rows = el('div.scroll');
  return {
    element: card('neighbours', 'Neighbours', tally, rows),
    update(): void {
      const { map } = view.history;
      const groups = (['rejected', 'fused', 'passed-over'] as const).map((verdict) => ({
        verdict,
        entries: map.filter((entry) => entry.verdict === verdict),
      }));
      fill(
        tally,
        ...groups.map(({ verdict, entries }) => el(`span.${verdict}`, `${entries.length} ${VERDICTS[verdict].name}`)),
      );
      const shown = groups.flatMap(({ entries }) => entries).slice(0, MAX_ROWS);
      const columns = map.some(({ secured }) => secured) ? SIGNED_COLUMNS : COLUMNS;
      fill(
        rows,
        map.length > 0 ? table(columns, shown) : el('p.quiet', 'None heard'),
        map.length > MAX_ROWS ? el('p.quiet', `and ${map.length - MAX_ROWS} more`) : null,
      );
    },
  };
}

/** The plan shows only the digits that are bold here. */
function stationCell(id: string): HTMLElement {
  return el('span', el('span.quiet.optional', id.slice(0, -4)), el('b', id.slice(-4)));
}

function describeSender({ stationType, extended }: MapEntry): string {
  const kind = STATION_TYPES[stationType] ?? `type ${stationType}`;
  return extended ? `${kind}, peerfix` : kind;
}

function signatureCell({ signature, signatureReason, verified }: MapEntry): HTMLElement {
  return el(
    verified ? 'span' : 'span.quiet',
    signature,
    signatureReason && el('span.optional', `: ${signatureReason}`),
  );
}
