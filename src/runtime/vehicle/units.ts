// The units in which a DBC gives a speed or a yaw rate, however it spells them.
import type { SensorName } from './reading.ts';

/** Each in m/s or rad/s. */
export const UNITS = {
  speed: { 'km/h': 1 / 3.6, 'm/s': 1, mph: 0.44704, 'cm/s': 0.01, 'mm/s': 0.001, 'ft/s': 0.3048, kn: 1852 / 3600 },
  yawRate: { 'deg/s': Math.PI / 180, 'rad/s': 1, 'mrad/s': 0.001 },
} as const;

/** In order. U+FFFD is what becomes of the degree sign in a file of Windows' Western encoding. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^unit_|[\s_[\]().]/g, ''],
  [/per|pro/, '/'],
  [/kilo/, 'k'],
  [/met(er|re)s?/, 'm'],
  [/degreofarc|degrees?|grad|[°º\ufffd]/, 'deg'],
  [/radians?|^rads(?=\/)/, 'rad'],
  [/sec(ond|on)?s?$|sek$/, 's'],
  [/(hour|hr)s?$/, 'h'],
  [/^(kph|kmh|kmph)$/, 'km/h'],
  [/^mi(les?)?\/h$/, 'mph'],
  [/^(knots?|kts?)$/, 'kn'],
  [/^dps$/, 'deg/s'],
  [/^(m|deg|rad)(ps|\*?s\^?-1)$/, '$1/s'],
];

/** What to multiply by to get m/s or rad/s. Null for a unit that is unknown, or of another quantity. */
export function siFactor(sensor: SensorName, unit: string): number | null {
  const name = SPELLINGS.reduce((text, [pattern, plain]) => text.replace(pattern, plain), unit.toLowerCase());
  return new Map<string, number>(Object.entries(UNITS[sensor])).get(name) ?? null;
}
