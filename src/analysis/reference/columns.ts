// Finds a table's time, latitude and longitude by the names that people and their software give them.
import type { TimeScale } from './times.ts';

export interface Columns {
  readonly count: number;
  /** One column; or two, which are a date and a time of day, or a week and its seconds. */
  readonly time: readonly number[];
  readonly scale: TimeScale;
  readonly lat: number;
  readonly lon: number;
  readonly isRadians: boolean;
  readonly phase: number;
}

// Each pattern is tried on a heading in lower case, with nothing but its letters. The earlier pattern wins.
const OWNER = '(?:gps|gnss|ins|ref|reference|true|truth|gt|pos|position|field|wgs)*';
const ANGLE = '(?:wgs|deg|degs|degrees?|dd|dms|decimal|rad|radians?|n|e|gt|ref|true)*';
const CLOCK = '(?:utc|gpst?|gnss|unix|posix|epoch|iso|local|header|field|ros)';
const UNIT = '(?:[mun]?s|secs?|seconds|millis|milliseconds|nanos|hms|hhmmss+)';
const whole = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(`^(?:${pattern})$`));

const NAMES = {
  lat: whole('lat', `${OWNER}(?:lat|latitude|latitud|latitudine|breite|breitengrad)${ANGLE}`),
  lon: whole('lon', `${OWNER}(?:lon|long|lng|longitude|longitud|longitudine|länge|laenge|längengrad)${ANGLE}`),
  time: whole(
    'time',
    `${CLOCK}*(?:time|timestamp|datetime|stamp|zeit|uhrzeit|zeitstempel|heure|hora)(?:${CLOCK}|${UNIT})*`,
    `(?:t|ts|${CLOCK}+)${UNIT}?|${UNIT}since${CLOCK}+`,
  ),
  date: whole(`${CLOCK}*(?:date|datum|day|fecha)(?:${CLOCK}|[ymd])*`),
  week: whole('(?:gps|gnss)?(?:week|wk|wn|wnc)(?:number|num|no)?'),
  secondsOfWeek: whole(`(?:gps|gnss)?(?:tow|sow|timeofweek|(?:seconds|secs?)(?:of|in|into)?week|weekseconds)${UNIT}?`),
  seconds: whole(`(?:gps|gnss)?${UNIT}`),
  phase: whole('phase'),
} as const;

/** The columns, or else what is missing, in words. */
export function findColumns(headings: readonly string[]): Columns | string[] {
  const names = headings.map((heading) => heading.toLowerCase().replace(/\P{L}/gu, ''));
  // A unit in brackets may be anything.
  const bare = headings.map((heading) => heading.toLowerCase().replace(/[([].*|\P{L}/gu, ''));
  const find = (patterns: readonly RegExp[]): number =>
    patterns
      .flatMap((pattern) => [names, bare].map((list) => list.findIndex((name) => pattern.test(name))))
      .find((index) => index >= 0) ?? -1;
  const [lat, lon, time] = [find(NAMES.lat), find(NAMES.lon), timeColumns(find)];
  const missing = [time.length === 0 && 'time', lat < 0 && 'latitude', lon < 0 && 'longitude'];
  if (missing.some(Boolean)) return missing.filter((name) => name !== false);
  return {
    count: headings.length,
    time,
    scale: scaleOf(time.map((column) => names[column]).join(' ')),
    lat,
    lon,
    isRadians: /rad(ians?)?$/.test(names[lat]) && !names[lat].endsWith('grad'),
    phase: find(NAMES.phase),
  };
}

function timeColumns(find: (patterns: readonly RegExp[]) => number): number[] {
  const { week, secondsOfWeek, seconds, date, time } = NAMES;
  const choices = [[week, secondsOfWeek], [date, time], [week, [...time, ...seconds]], [time], [secondsOfWeek], [date]];
  return choices.map((choice) => choice.map(find)).find((columns) => !columns.includes(-1)) ?? [];
}

function scaleOf(names: string): TimeScale {
  if (/utc|unix|posix/.test(names)) return 'utc';
  return names.includes('gps') ? 'gps' : 'unstated';
}
