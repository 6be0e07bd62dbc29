// Error, stated accuracy and neighbours over time, on one axis, with the outages tinted.
import type uPlot from 'uplot';
import { type ReportData, RUNS } from '../../analysis/report/data.ts';
import { button, card, el } from '../common/dom.ts';
import {
  axis,
  createPlot,
  fromZero,
  lengthAxis,
  lineSeries,
  logarithmic,
  logLengthAxis,
  type Plot,
  paintSpans,
  timeAxis,
} from '../common/plot.ts';
import { legendKey, type Style } from '../common/symbols.ts';
import { type Cursor, elapsed } from './cursor.ts';
import { ellipseM, errorM } from './moments.ts';
import { OUTAGE, RUN_STYLES, runLegend } from './runs.ts';

/** A line bridges the moments between the rows of a slow reference, but not a longer hole. */
const MAX_BRIDGE_S = 3;

/** uPlot breaks a line at null, and draws on through undefined. */
type Values = (number | null | undefined)[];

interface Strip {
  readonly id: string;
  readonly title: string;
  readonly styles: readonly Style[];
  readonly columns: readonly Values[];
  readonly scale: uPlot.Scale;
  readonly axis: uPlot.Axis;
}

export function timeCard(data: ReportData, cursor: Cursor): HTMLElement {
  const { moments } = data;
  const all: Strip[] = [
    {
      id: 'error',
      title: 'Error',
      styles: RUN_STYLES,
      columns: RUNS.map((_, run) => errors(data, run)),
      scale: fromZero,
      axis: lengthAxis(),
    },
    {
      id: 'ellipse',
      title: 'Stated accuracy: the semi-major axis of the 95 % ellipse',
      styles: RUN_STYLES,
      columns: RUNS.map((_, run) => moments.map((moment) => ellipseM(moment, run))),
      scale: logarithmic,
      axis: logLengthAxis(56),
    },
    {
      id: 'heard',
      title: 'Neighbours',
      styles: [{ ink: 'fused' }],
      columns: [moments.map(({ neighbours }) => neighbours)],
      scale: fromZero,
      axis: axis(String, { size: 56, space: 20, incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500] }),
    },
  ];
  // Without a reference there are no errors, and without a radio no neighbours.
  const strips = all.filter(({ columns }) => columns.some((values) => values.some(Boolean)));

  const zoom = (min: number, max: number): void => {
    for (const { chart } of plots) chart.setScale('x', { min, max });
  };
  const plots = strips.map((strip) => stripPlot(strip, data, cursor, zoom));
  const whole = button('Whole drive', 'Show the whole drive', () => zoom(0, data.durationS));
  const hint = `Point at a plot or move the slider to choose the close-up; drag to zoom. Times count from the first fix.`;
  const thinning = ` Each point is the worst moment of ${data.intervalS} s.`;
  return card(
    'time',
    'Over time',
    runLegend(legendKey('outage', OUTAGE, 'area'), whole),
    slider(data, cursor),
    ...strips.flatMap(({ title }, index) => [el('h3', title), plots[index].element]),
    el('p.note', hint, data.intervalS > 0.1 ? thinning : null),
  );
}

function errors({ moments, intervalS }: ReportData, run: number): Values {
  let referencedS = -Infinity;
  return moments.map((moment) => {
    if (moment.referenced) referencedS = moment.atS;
    const bridged = !moment.referenced && moment.atS - referencedS < MAX_BRIDGE_S + intervalS;
    return bridged ? undefined : errorM(moment, run);
  });
}

function stripPlot(strip: Strip, data: ReportData, cursor: Cursor, zoom: (minS: number, maxS: number) => void): Plot {
  const spans = data.outages.map(({ fromS, toS }) => ({ fromS, toS, ink: OUTAGE.ink }));
  const marker = el('div.marker');
  const placeMarker = (chart: uPlot): void => {
    const leftPx = chart.valToPos(cursor.moment.atS, 'x');
    marker.hidden = leftPx < 0 || leftPx > chart.over.clientWidth + 1;
    marker.style.left = `${leftPx}px`;
  };
  const zoomToSelection = (chart: uPlot): void => {
    const { left, width } = chart.select;
    if (width > 0) zoom(chart.posToVal(left, 'x'), chart.posToVal(left + width, 'x'));
    chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  };
  const plot = createPlot(
    `${strip.title}, over time`,
    {
      scales: { x: { time: false }, y: strip.scale },
      axes: [timeAxis(elapsed), strip.axis],
      series: [{}, ...strip.styles.map(lineSeries)],
      cursor: {
        x: false,
        y: false,
        points: { show: false },
        drag: { setScale: false, dist: 8 },
        bind: { dblclick: () => null },
      },
      hooks: {
        drawClear: [(chart) => paintSpans(chart, spans, OUTAGE.opacity ?? 1)],
        draw: [placeMarker],
        setSelect: [zoomToSelection],
      },
    },
    [data.moments.map(({ atS }) => atS), ...strip.columns],
  );
  const { chart, element } = plot;
  element.id = strip.id;
  chart.over.append(marker);
  chart.over.onpointerdown = chart.over.onpointermove = ({ clientX }) =>
    cursor.moveTo(chart.posToIdx(clientX - chart.over.getBoundingClientRect().left));
  cursor.onMove(() => placeMarker(chart));
  return plot;
}

function slider({ moments }: ReportData, cursor: Cursor): HTMLElement {
  const input = Object.assign(document.createElement('input'), { type: 'range', max: String(moments.length - 1) });
  input.setAttribute('aria-label', 'Moment of the close-up');
  input.oninput = () => cursor.moveTo(input.valueAsNumber);
  cursor.onMove(() => {
    input.valueAsNumber = cursor.index;
    input.setAttribute('aria-valuetext', elapsed(cursor.moment.atS, 1));
  });
  return input;
}
