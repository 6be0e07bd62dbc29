// Numbers and angles as people write them.

const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
/** A lone point or comma is always the decimal sign. */
const GROUPED = /^(?!\d+[.,]\d+$)(\d{1,3}([.,'\s])\d{3}(?:\2\d{3})*)((?:(?!\2)[.,]\d+)?)$/;
/** 12.5°N, N 12° 30.0', -12 30 00.0 and the like. */
const SEXAGESIMAL =
  /^([NSEW+-]?)\s*(\d+(?:\.\d+)?)(?:[°ºd:\s]+(\d+(?:\.\d+)?)(?:['′’m:\s]+(\d+(?:\.\d+)?))?)?[°º'′’"″”\s]*([NSEW]?)$/;

/** Takes a decimal comma, digits in groups of three, and typeset signs too. */
export function parseNumber(cell: string): number | null {
  if (DECIMAL.test(cell)) return Number(cell);
  const [, digits, separator, fraction] = GROUPED.exec(cell) ?? [];
  const plain = plainDigits(digits ? digits.replaceAll(separator, '') + fraction : cell);
  return DECIMAL.test(plain) ? Number(plain) : null;
}

/** Decimal degrees, or degrees with minutes and seconds; with a sign or a hemisphere's letter. */
export function parseDeg(cell: string): number | null {
  const decimal = parseNumber(cell);
  if (decimal !== null) return decimal;
  const [, before, degrees, minutes = '0', seconds = '0', after] = SEXAGESIMAL.exec(plainDigits(cell)) ?? [];
  if (!degrees || (before && after) || Number(minutes) >= 60 || Number(seconds) > 60) return null;
  const sizeDeg = Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600;
  return /[SW-]/.test(before + after) ? -sizeDeg : sizeDeg;
}

function plainDigits(cell: string): string {
  return cell
    .replace(/[０-９．－]/g, (wide) => wide.normalize('NFKC'))
    .replace(',', '.')
    .replace(/[−–]/, '-');
}
