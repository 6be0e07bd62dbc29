// The table of outages, with how far off each run was when the fixes came back.

import { type Outage, type ReportData, RUNS } from '../../analysis/report/data.ts';
import { button, type Column, card, el, table } from '../common/dom.ts';
import { duration, length } from '../common/format.ts';
import { best } from './accuracy.ts';
import { type Cursor, elapsed } from './cursor.ts';
import { runKey } from './runs.ts';

export function outagesCard({ outages }: ReportData, cursor: Cursor): HTMLElement {
  if (outages.length === 0) return card('outages', 'Outages', null, el('p.quiet', 'None: the fixes never paused.'));
  const showEnd = ({ toS }: Outage): void => {
    cursor.seek(({ atS }) => (atS < toS ? toS - atS : Infinity));
    document.getElementById('close-up')?.scrollIntoView({ block: 'nearest' });
  };
  const columns: Column<Outage>[] = [
    {
      title: 'From',
      cell: (outage) => button(elapsed(outage.fromS), 'Show the end of this outage', () => showEnd(outage)),
    },
    { title: 'Lasted', classes: '.number', cell: ({ fromS, toS }) => duration(toS - fromS) },
    { title: 'Fix to fix', classes: '.number.optional', cell: ({ distanceM }) => length(distanceM) },
    { title: 'Fixes', classes: '.number.optional', cell: ({ withheld }) => (withheld ? 'withheld' : 'none') },
    ...RUNS.map((_, run) => ({
      title: runKey(run),
      classes: '.number',
      cell: ({ missesM }: Outage) => best(missesM[run], missesM),
    })),
  ];
  const note =
    'The miss is the distance from the fix that ended the outage, which has an error of its own. A dash: the position was lost, or no fix followed.';
  return card(
    'outages',
    'Outages, and the miss at the end of each',
    null,
    el('div.scroll', table(columns, outages)),
    el('p.note', note),
  );
}
