// A reference as one of our own tracks: JSON lines, or GeoJSON with one feature a line.
import type { Reader } from './rows.ts';
import { eachLine } from './text.ts';
import { TimeReader } from './times.ts';

const RECORD_LINE = /^[\s,]*\{.*"time"\s*:.*\}[\s,]*$/m;
/** The lines that open and close a feature collection. */
const WRAPPER_LINE = /\[$|^\]/;
const ONE_A_LINE = 'JSON is read only as peerfix writes it: one record or feature a line, each with its time and place';

interface JsonRecord {
  readonly time?: unknown;
  readonly lat?: unknown;
  readonly lon?: unknown;
  readonly phase?: unknown;
  readonly features?: unknown;
  readonly geometry?: { readonly coordinates?: readonly unknown[] } | null;
  readonly properties?: JsonRecord | null;
}

export function jsonReader(head: string): Reader | string | null {
  if (RECORD_LINE.test(head)) return readJson;
  return /^\s*(\{|\[\s*\{)/.test(head) ? ONE_A_LINE : null;
}

const readJson: Reader = (text, rows, nearMs) => {
  const times = new TimeReader('utc', nearMs);
  return eachLine(text, rows, (line, number) => {
    if (WRAPPER_LINE.test(line)) return;
    const record = parseRecord(line.replace(/^,|,$/g, ''));
    if (!record) return rows.addUnreadable(number, 'it is not a JSON record');
    if (record.features) return rows.refuse(ONE_A_LINE);
    const { time, phase } = record.properties ?? record;
    const place = record.geometry?.coordinates ?? [record.lon, record.lat];
    const [when, lat, lon, name] = [time, place[1], place[0], phase].map(cellOf);
    rows.addCells(number, when, times.read(when), lat, lon, name);
  });
};

function cellOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

function parseRecord(line: string): JsonRecord | null {
  try {
    return line.startsWith('{') ? JSON.parse(line) : null;
  } catch {
    return null;
  }
}
