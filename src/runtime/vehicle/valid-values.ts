// Tells a DBC signal's true values from the codes by which its sender says that it has none.
import type { DbcSignal } from '../../wire/can/dbc.ts';
import { maxValidJ1939Raw } from '../../wire/can/j1939.ts';
import { physicalValue, rawRange } from '../../wire/can/signal.ts';

/** A narrower signal may need all its values. */
const MIN_MARKED_BITS = 10;
/** Makers put their codes beyond this share of the most that the bits can say. Below it, a stated range is often wrong. */
const EXTREME_SHARE = 0.95;
/** What DBC files call such codes, in English and German. */
const NO_VALUE =
  /invalid|unavail|not?[ _]?(avail|valid|data|signal|value)|unknown|undefined|error|fault|fail|\binit|\b(sna|n\/a)\b|fehler|ung.{1,2}ltig|nicht[ _]verf/i;

/** Gives the test of a raw value. */
export function validValues(signal: DbcSignal, isJ1939: boolean): (raw: number) => boolean {
  const { kind, bits, labels, range } = signal;
  if (kind === 'float') return () => true;
  const codes = new Set([...labels].flatMap(([raw, label]) => (NO_VALUE.test(label) ? raw : [])));
  const [lowest, highest] = rawRange(signal);
  const isWide = bits >= MIN_MARKED_BITS;
  if (isWide && kind === 'unsigned') codes.add(highest);
  const maxRaw = isJ1939 && kind === 'unsigned' ? maxValidJ1939Raw(bits) : Infinity;
  const most = Math.max(...[lowest, highest].map((raw) => Math.abs(physicalValue(signal, raw))));
  // Files round their limits.
  const slack = Math.abs(signal.factor) / 2;
  return (raw) => {
    const value = physicalValue(signal, raw);
    // A car at rest sends zero, whatever else the file says of it.
    if (Math.abs(value) < slack) return true;
    const isExtreme = isWide && Math.abs(value) > EXTREME_SHARE * most;
    const isOutside = range !== null && (value < range[0] - slack || value > range[1] + slack);
    return raw <= maxRaw && !codes.has(raw) && !(isExtreme && isOutside);
  };
}
