// The radiotap header (radiotap.org): what the radio says about a frame.
import { type BitWriter, clamp } from './bits.ts';
import type { ByteCursor } from './cursor.ts';

export interface RadioInfo {
  rssiDbm: number | null;
  frequencyMhz: number | null;
  /** The radio reports a frame that it sent itself. */
  transmitted: boolean;
  endsInFcs: boolean;
  damaged: boolean;
  /** The 802.11 header is padded to a multiple of four bytes. */
  padded: boolean;
}

const FIELD = { flags: 1, rate: 2, channel: 3, signal: 5, rxFlags: 14, txFlags: 15, extendedChannel: 18 } as const;
// By field number. Field 28 is a list of TLVs that runs to the end of the header.
const SIZES = [8, 1, 1, 4, 2, 1, 1, 2, 2, 2, 1, 1, 1, 1, 2, 2, 1, 1, 8, 3, 8, 12, 12, 12, 12, 6, 1, 4];
const ALIGNMENTS = [8, 1, 1, 2, 2, 1, 1, 2, 2, 2, 1, 1, 1, 1, 2, 2, 1, 1, 4, 1, 4, 2, 8, 2, 2, 2, 1, 2];

const RADIOTAP_NAMESPACE_NEXT = 1 << 29;
const VENDOR_NAMESPACE_NEXT = 1 << 30;
const MORE_BITMAPS = 1 << 31;
const FIELD_BITS = RADIOTAP_NAMESPACE_NEXT - 1;
const FIRST_BITMAP_AT = 4;

const FLAG = { fcs: 0x10, padded: 0x20, badFcs: 0x40 } as const;
const RX_FLAG_BAD_PLCP = 0x0002;

const COHDA_OUI = 0x04e548;
/** Where Cohda's namespace holds each antenna's power, as int16 in 0.5 dBm. Inferred from a capture, not documented. */
const COHDA_POWER_AT = 16;
const COHDA_ANTENNAS = 2;

/** Leaves the cursor at the 802.11 header. Null if the radiotap header is malformed. */
export function readRadiotap(cursor: ByteCursor): RadioInfo | null {
  const frameEnd = cursor.end;
  const version = cursor.u8();
  cursor.skip(1);
  const length = cursor.u16le();
  if (version !== 0 || !cursor.narrow(length - FIRST_BITMAP_AT)) return null;
  while (cursor.i32le() & MORE_BITMAPS);
  const radio = readNamespaces(cursor);
  if (cursor.overrun) return null;
  cursor.at = length;
  cursor.end = frameEnd;
  return radio;
}

function readNamespaces(cursor: ByteCursor): RadioInfo {
  const radio: RadioInfo = {
    rssiDbm: null,
    frequencyMhz: null,
    transmitted: false,
    endsInFcs: false,
    damaged: false,
    padded: false,
  };
  const bitmapsEnd = cursor.at;
  let combinedDbm: number | null = null;
  let namespace: 'radiotap' | 'continued' | 'vendor' = 'radiotap';
  for (let bitmapAt = FIRST_BITMAP_AT; bitmapAt < bitmapsEnd; bitmapAt += 4) {
    const dataAt = cursor.at;
    cursor.at = bitmapAt;
    const bitmap = cursor.i32le();
    cursor.at = dataAt;
    const fields = namespace === 'vendor' ? 0 : bitmap & FIELD_BITS;
    if (namespace === 'radiotap') readFields(cursor, fields, radio);
    if (bitmapAt === FIRST_BITMAP_AT) combinedDbm = radio.rssiDbm;
    // A field of unknown size hides everything after it.
    if (fields >> (namespace === 'radiotap' ? SIZES.length : 0) !== 0) break;

    if (bitmap & VENDOR_NAMESPACE_NEXT) {
      readVendorNamespace(cursor, radio);
      namespace = 'vendor';
    } else if (bitmap & RADIOTAP_NAMESPACE_NEXT) namespace = 'radiotap';
    else if (namespace === 'radiotap') namespace = 'continued';
  }
  // The first namespace gives the power of all antennas together. Without it, the strongest antenna stands in.
  radio.rssiDbm = combinedDbm ?? radio.rssiDbm;
  return radio;
}

function readFields(cursor: ByteCursor, fields: number, radio: RadioInfo): void {
  for (let field = 0; field < SIZES.length && fields >> field !== 0; field++) {
    if (!(fields & (1 << field))) continue;
    cursor.align(ALIGNMENTS[field]);
    const nextAt = cursor.at + SIZES[field];
    readField(cursor, field, radio);
    cursor.at = nextAt;
  }
}

function readField(cursor: ByteCursor, field: number, radio: RadioInfo): void {
  switch (field) {
    case FIELD.flags: {
      const flags = cursor.u8();
      radio.endsInFcs ||= (flags & FLAG.fcs) !== 0;
      radio.padded ||= (flags & FLAG.padded) !== 0;
      radio.damaged ||= (flags & FLAG.badFcs) !== 0;
      break;
    }
    case FIELD.extendedChannel:
    case FIELD.channel:
      if (field === FIELD.extendedChannel) cursor.skip(4);
      radio.frequencyMhz ??= cursor.u16le() || null;
      break;
    case FIELD.signal:
      notePower((cursor.u8() << 24) >> 24, radio);
      break;
    case FIELD.rxFlags:
      radio.damaged ||= (cursor.u16le() & RX_FLAG_BAD_PLCP) !== 0;
      break;
    case FIELD.txFlags:
      radio.transmitted = true;
      break;
  }
}

function readVendorNamespace(cursor: ByteCursor, radio: RadioInfo): void {
  cursor.align(2);
  const oui = cursor.u32() >>> 8;
  const length = cursor.u16le();
  const nextAt = cursor.at + length;
  if (oui === COHDA_OUI && length >= COHDA_POWER_AT + 2 * COHDA_ANTENNAS) {
    cursor.skip(COHDA_POWER_AT);
    for (let antenna = 0; antenna < COHDA_ANTENNAS; antenna++) notePower(((cursor.u16le() << 16) >> 16) / 2, radio);
  }
  cursor.at = nextAt;
}

/** Keeps the strongest. Drivers write 0 or their most negative number when they measured nothing. */
function notePower(powerDbm: number, radio: RadioInfo): void {
  if (powerDbm > (radio.rssiDbm ?? -128) && powerDbm < 0) radio.rssiDbm = powerDbm;
}

export interface Reception {
  /** Written in whole dBm. Null leaves the field out. */
  readonly rssiDbm: number | null;
  /** By default 5,900, the control channel. */
  readonly frequencyMhz?: number;
  /** Marks the frame as the radio's own. */
  readonly transmitted?: boolean;
}

const RATE_6_MBPS = 12;
const CHANNEL_OFDM_5GHZ_HALF_RATE = 0x4140;

export function writeRadiotap(out: BitWriter, { rssiDbm, frequencyMhz = 5900, transmitted }: Reception): void {
  const u16le = (value: number): number[] => [value & 0xff, (value >> 8) & 0xff];
  let fields = (1 << FIELD.flags) | (1 << FIELD.rate) | (1 << FIELD.channel);
  const data = [0, RATE_6_MBPS, ...u16le(frequencyMhz), ...u16le(CHANNEL_OFDM_5GHZ_HALF_RATE)];
  if (rssiDbm !== null) {
    fields |= 1 << FIELD.signal;
    data.push(Math.round(clamp(rssiDbm, -127, -1)));
  }
  if (transmitted) {
    fields |= 1 << FIELD.txFlags;
    if (data.length % 2 !== 0) data.push(0);
    data.push(0, 0);
  }
  for (const byte of [0, 0, ...u16le(8 + data.length), ...u16le(fields), 0, 0, ...data]) out.write(byte, 8);
}
