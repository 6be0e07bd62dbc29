// Finds a table's time, latitude and longitude by the names that people and their software give them.
import type { TimeScale } from './times.ts';

export interface Columns {
  readonly count: number;
  readonly time: readonly number[];
  /**
   * `plain`: one column; or two, which are a date and a time of day, or a week and its seconds. `fields`: from the year to
   * the second. `nanoseconds`: whole seconds, and those.
   */
  readonly timeForm: 'plain' | 'week-milliseconds' | 'fields' | 'nanoseconds';
  readonly scale: TimeScale;
  readonly lat: number;
  readonly lon: number;
  readonly isRadians: boolean;
  readonly phase: number;
}

// Each pattern is tried on a heading in lower case, with nothing but its letters. The earlier pattern wins.
const OWNER = '(?:gps|gnss|ins|ref|reference|true|truth|gt|pos|position|field|wgs)*';
const ANGLE = '(?:wgs|deg|degs|degrees?|dd|dms|decimal|rad|radians?|n|ns|e|ew|gt|ref|true)*';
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
  millisecondsOfWeek: whole('itow(?:ms)?|(?:gps|gnss)?(?:tow|timeofweek)(?:ms|millis|milliseconds)'),
  nanoseconds: whole('.*(?:nanosec|nsec)s?'),
  seconds: whole(`(?:gps|gnss)?${UNIT}`),
  phase: whole('phase'),
} as const;
const FIELDS = ['year', 'month', 'day', 'hour', 'min|minute', 'sec|second'].map((name) =>
  whole(`(?:utc|gps)?(?:${name})s?`),
);
const WHOLE_SECONDS = whole(`${CLOCK}*(?:time|stamp)*secs?`);

/** The ways to give a time, the most telling first. */
const TIMES: readonly (readonly [Columns['timeForm'], ...(readonly RegExp[])[]])[] = [
  ['week-milliseconds', NAMES.week, NAMES.millisecondsOfWeek],
  ['plain', NAMES.week, NAMES.secondsOfWeek],
  ['fields', ...FIELDS],
  ['nanoseconds', WHOLE_SECONDS, NAMES.nanoseconds],
  ['plain', NAMES.date, NAMES.time],
  ['plain', NAMES.week, [...NAMES.time, ...NAMES.seconds]],
  ['plain', NAMES.time],
  ['week-milliseconds', NAMES.millisecondsOfWeek],
  ['plain', NAMES.secondsOfWeek],
  ['plain', NAMES.date],
];

/** The columns, or else what is missing, in words. */
export function findColumns(headings: readonly string[]): Columns | string[] {
  const names = headings.map((heading) => heading.toLowerCase().replace(/\P{L}/gu, ''));
  // A unit in brackets may be anything.
  const bare = headings.map((heading) => heading.toLowerCase().replace(/[([].*|\P{L}/gu, ''));
  const find = (patterns: readonly RegExp[]): number =>
    patterns
      .flatMap((pattern) => [names, bare].map((list) => list.findIndex((name) => pattern.test(name))))
      .find((index) => index >= 0) ?? -1;
  const [lat, lon] = [find(NAMES.lat), find(NAMES.lon)];
  const [timeForm = 'plain', ...parts] = TIMES.find(([, ...each]) => each.every((part) => find(part) >= 0)) ?? [];
  const time = parts.map(find);
  const missing = [time.length === 0 && 'time', lat < 0 && 'latitude', lon < 0 && 'longitude'];
  if (missing.some(Boolean)) return missing.filter((name) => name !== false);
  return {
    count: headings.length,
    time,
    timeForm,
    scale: scaleOf(time.map((column) => names[column]).join(' ')),
    lat,
    lon,
    isRadians: /rad(ians?)?$/.test(names[lat]) && !names[lat].endsWith('grad'),
    phase: find(NAMES.phase),
  };
}

function scaleOf(names: string): TimeScale {
  if (/utc|unix|posix/.test(names)) return 'utc';
  return names.includes('gps') ? 'gps' : 'unstated';
}
