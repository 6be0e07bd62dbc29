// A signal's place in a CAN frame, and its value from and to those bits.

export interface SignalLayout {
  /** As a DBC counts: bit 0 is the lowest of byte 0. It is the signal's lowest bit, or its highest if big-endian. */
  readonly startBit: number;
  readonly bits: number;
  readonly isBigEndian: boolean;
  readonly kind: 'unsigned' | 'signed' | 'float';
  readonly factor: number;
  readonly offset: number;
  /** A multiplexed signal is in the frame only while its multiplexor is, with a raw value in one of the ranges. */
  readonly when?: { readonly multiplexor: SignalLayout; readonly ranges: readonly (readonly [number, number])[] };
}

const FLOAT = new DataView(new ArrayBuffer(8));

/** Null if the frame is too short for the signal, or if its multiplexor selects others. Exact up to 53 bits. */
export function readRaw(signal: SignalLayout, bytes: Uint8Array): number | null {
  const { bits, kind, when } = signal;
  if (bytes.length < bytesNeeded(signal)) return null;
  if (when) {
    const selector = readRaw(when.multiplexor, bytes);
    if (selector === null || !when.ranges.some(([low, high]) => selector >= low && selector <= high)) return null;
  }
  if (kind === 'float') {
    FLOAT.setUint32(0, readBits(signal, bytes, bits - 32, bits, 0));
    FLOAT.setUint32(4, readBits(signal, bytes, 0, 32, 0));
    return bits === 32 ? FLOAT.getFloat32(0) : FLOAT.getFloat64(0);
  }
  // Inverting first keeps a small negative value exact, however wide the signal.
  const isNegative = kind === 'signed' && readBits(signal, bytes, bits - 1, bits, 0) === 1;
  return isNegative ? -1 - readBits(signal, bytes, 0, bits, 1) : readBits(signal, bytes, 0, bits, 0);
}

export function physicalValue({ factor, offset }: SignalLayout, raw: number): number {
  return raw * factor + offset;
}

/** Writes the nearest value that the signal can hold, and sets its multiplexors to select it. */
export function writeSignal(signal: SignalLayout, value: number, bytes: Uint8Array): void {
  writeRaw(signal, (value - signal.offset) / signal.factor, bytes);
}

/** What an integer signal's bits can hold. */
export function rawRange({ kind, bits }: Pick<SignalLayout, 'kind' | 'bits'>): [lowest: number, highest: number] {
  const lowest = kind === 'signed' ? -(2 ** (bits - 1)) : 0;
  return [lowest, lowest + 2 ** bits - 1];
}

export function bytesNeeded(signal: SignalLayout): number {
  return (placeOf(signal, signal.isBigEndian ? 0 : signal.bits - 1) >> 3) + 1;
}

function writeRaw(signal: SignalLayout, raw: number, bytes: Uint8Array): void {
  if (signal.when) writeRaw(signal.when.multiplexor, signal.when.ranges[0][0], bytes);
  const pattern = patternOf(signal, raw);
  for (let bit = 0; bit < signal.bits; bit++) {
    const place = placeOf(signal, bit);
    const mask = 1 << (place & 7);
    bytes[place >> 3] = (pattern >> BigInt(bit)) & 1n ? bytes[place >> 3] | mask : bytes[place >> 3] & ~mask;
  }
}

function patternOf({ kind, bits }: SignalLayout, raw: number): bigint {
  if (kind === 'float') {
    if (bits === 32) FLOAT.setFloat32(4, raw);
    else FLOAT.setFloat64(0, raw);
    return FLOAT.getBigUint64(0);
  }
  const [lowest, highest] = rawRange({ kind, bits });
  return BigInt(Math.max(lowest, Math.min(highest, Math.round(raw))));
}

/** The signal's bits from `from` up to `to`, counted from its lowest. */
function readBits(signal: SignalLayout, bytes: Uint8Array, from: number, to: number, invert: 0 | 1): number {
  let value = 0;
  for (let end = to; end > from; ) {
    // In either byte order, the signal's next lower bits are the next lower ones of the same byte.
    const place = placeOf(signal, end - 1);
    const count = Math.min((place & 7) + 1, end - from);
    const byte = invert ? ~bytes[place >> 3] : bytes[place >> 3];
    value = value * (1 << count) + ((byte >> ((place & 7) + 1 - count)) & ((1 << count) - 1));
    end -= count;
  }
  return value;
}

/** Where a bit of the signal lies. `^ 7` turns the DBC's numbering into the order on the wire, and back. */
function placeOf({ startBit, bits, isBigEndian }: SignalLayout, bit: number): number {
  return isBigEndian ? ((startBit ^ 7) + bits - 1 - bit) ^ 7 : startBit + bit;
}
