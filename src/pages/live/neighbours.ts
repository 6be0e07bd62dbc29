// The table of neighbours, with what became of each one's latest beacon and why.
import type { MapEntry } from '../../runtime/report.ts';
import { type Column, card, el, fill, table } from '../common/dom.ts';
import { VERDICTS } from '../common/symbols.ts';
import { describeSender, reasonInWords, signatureLabel } from '../common/words.ts';
import { fixed, length } from '../format.ts';
import { hasRadio, type Panel, type View } from './panel.ts';

/** A full channel holds hundreds, and nobody reads that many rows as they change. */
const MAX_ROWS = 60;

/** Those marked `spare` show where there is room. */
const COLUMNS: readonly Column<MapEntry>[] = [
  { title: 'Station', classes: '.number.station', cell: ({ stationId }) => stationCell(String(stationId)) },
  { title: 'Its latest message', classes: '.link', cell: verdictCell },
  { title: 'Distance', classes: '.number.distance', cell: ({ distanceM }) => length(distanceM) },
  { title: 'Signal', classes: '.number.signal.optional', cell: ({ rssiDbm }) => fixed(rssiDbm, 0, ' dBm') },
  { title: 'Expected', classes: '.number.spare', cell: ({ expectedRssiDbm }) => fixed(expectedRssiDbm, 0, ' dBm') },
  { title: 'Age', classes: '.number.spare', cell: ({ ageMs }) => fixed(ageMs / 1000, 1, ' s') },
  { title: 'Sender', classes: '.optional.quiet.sender', cell: describeSender },
];
/** Only where somebody signs. */
const SIGNED_COLUMNS = [...COLUMNS, { title: 'Signature', classes: '.signature', cell: signatureLabel }];

export function neighboursPanel(view: View): Panel {
  const tally = el('div.legend');
  const rows = el('div.scroll');
  const element = card('neighbours', 'Neighbours heard by radio', tally, rows);
  return {
    element,
    update(): void {
      element.hidden = !hasRadio(view);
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
      const isSigned = map.some(({ secured }) => secured);
      element.classList.toggle('signed', isSigned);
      fill(
        rows,
        map.length > 0 ? table(isSigned ? SIGNED_COLUMNS : COLUMNS, shown) : el('p.quiet', 'None just now'),
        map.length > MAX_ROWS ? el('p.quiet', `and ${map.length - MAX_ROWS} more`) : null,
      );
    },
  };
}

/** The plan shows only the digits that are bold here. */
function stationCell(id: string): HTMLElement {
  return el('span', el('span.quiet.optional', id.slice(0, -4)), el('b', id.slice(-4)));
}

function verdictCell({ verdict, reason }: MapEntry): HTMLElement {
  const { glyph, name } = VERDICTS[verdict];
  const cell = el('span', el(`span.${verdict}`, `${glyph} ${name}`), reason && `: ${reasonInWords(reason)}`);
  cell.title = reason ?? '';
  return cell;
}
