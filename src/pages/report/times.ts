// A report's two kinds of time: since the start, which `--outage` takes, and UTC.
import type uPlot from 'uplot';
import { timeAxis } from '../common/plot.ts';
import { clock } from '../format.ts';
import type { ReportData } from '../report-data.ts';

/** As m:ss, or h:mm:ss. */
export function elapsed(atS: number, digits = 0): string {
  const roundedS = Number(atS.toFixed(digits));
  const text = new Date(Math.round(1000 * roundedS)).toISOString().slice(14, digits > 0 ? 20 + digits : 19);
  return roundedS >= 3600 ? `${Math.floor(roundedS / 3600)}:${text}` : text.replace(/^0/, '');
}

/** In seconds since 1970. */
export function utcS({ clock: stretches }: ReportData, atS: number): number {
  const stretch = stretches.filter((candidate) => candidate.atS <= atS).at(-1) ?? stretches[0];
  return stretch.timeS + atS - stretch.atS;
}

export function utc(data: ReportData, atS: number): string {
  // A tick on a whole second must not fall short of it by rounding.
  return clock(utcS(data, atS) + 0.001);
}

/** For a scale of `atS`, with its ticks at round times of day. */
export function utcAxis(data: ReportData): uPlot.Axis {
  const splits: uPlot.Axis.Splits = (_chart, _axis, minS, maxS, stepS) => {
    const firstS = minS + stepS * Math.ceil(utcS(data, minS) / stepS) - utcS(data, minS);
    return Array.from({ length: Math.floor((maxS - firstS) / stepS) + 1 }, (_, index) => firstS + index * stepS);
  };
  return timeAxis((atS) => utc(data, atS), { splits });
}
