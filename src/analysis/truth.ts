// A drive's reference track, and its file truth.csv: the columns time, lat, lon and, optionally, phase.
import { readFile } from 'node:fs/promises';
import { InputError } from '../../drivers/errors.ts';
import { causeOf } from '../../drivers/files/chunks.ts';
import { decodeText } from '../../drivers/files/text.ts';

export interface TruthRow {
  /** UTC since 1970. */
  readonly timeMs: number;
  readonly latDeg: number;
  readonly lonDeg: number;
  /** Rows are scored by phase. Simulated drives have `good` and `poor`. */
  readonly phase: string;
}

export const TRUTH_FILE = 'truth.csv';
export const TRUTH_HEADER = 'time,lat,lon,phase\n';

const DEFAULT_PHASE = 'all';
const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:?\d\d)?$/;

export function truthLine(row: TruthRow): string {
  return `${new Date(row.timeMs).toISOString()},${row.latDeg.toFixed(8)},${row.lonDeg.toFixed(8)},${row.phase}\n`;
}

export async function readTruth(path: string): Promise<TruthRow[]> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new InputError(`cannot read ${path}: ${causeOf(error)}`);
  });
  return parseTruth(decodeText(bytes), path);
}

/** Columns are found by name, and others are ignored. A time without a zone is UTC. */
export function parseTruth(text: string, name = TRUTH_FILE): TruthRow[] {
  const [header, ...lines] = text.split('\n');
  const columns = cells(header.toLowerCase());
  const [time, lat, lon] = ['time', 'lat', 'lon'].map((column) => {
    if (!columns.includes(column)) throw new InputError(`${name}: the first line names no column "${column}"`);
    return columns.indexOf(column);
  });
  const phase = columns.indexOf('phase');
  return lines.flatMap((line, index) => {
    if (line.trim() === '') return [];
    const row = cells(line);
    const refuse = (what: string): never => {
      throw new InputError(`${name}, line ${index + 2}: ${what}`);
    };
    return {
      timeMs: parseTimeMs(row[time]) ?? refuse('time is not an ISO 8601 date and time'),
      latDeg: parseDeg(row[lat], 90) ?? refuse('lat is not a latitude in degrees'),
      lonDeg: parseDeg(row[lon], 180) ?? refuse('lon is not a longitude in degrees'),
      phase: row[phase] || DEFAULT_PHASE,
    };
  });
}

function cells(line: string): string[] {
  return line.split(',').map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
}

function parseTimeMs(cell = ''): number | null {
  const match = ISO_TIME.exec(cell);
  const timeMs = match ? Date.parse(match[1] ? cell : `${cell}Z`) : NaN;
  return Number.isNaN(timeMs) ? null : timeMs;
}

function parseDeg(cell: string | undefined, limitDeg: number): number | null {
  return cell && Math.abs(Number(cell)) <= limitDeg ? Number(cell) : null;
}
