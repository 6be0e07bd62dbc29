// Random CAMs with every container of the standards, written from their ASN.1 and sharing no code with the codec.
// Each type is a fast-check arbitrary of its UPER encoding, as a string of 0 and 1.
import fc from 'fast-check';

export const bitsOf = (value, width) => (width === 0 ? '' : value.toString(2).padStart(width, '0'));
export const toBytes = (bits) =>
  Buffer.from(bits.match(/.{1,8}/g).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2)));
export const toBits = (bytes) => [...bytes].map((byte) => bitsOf(byte, 8)).join('');

const widthOf = (count) => Math.ceil(Math.log2(count));
const joined = (...types) => fc.tuple(...types).map((parts) => parts.join(''));
const fixed = fc.constant;

/** INTEGER (min..max), with values from `low` to `high`. */
const integer = (min, max, low = min, high = max) =>
  fc
    .oneof(
      { arbitrary: fc.bigInt(BigInt(low), BigInt(high)), weight: 5 },
      fc.constantFrom(low, high - 1, high).map(BigInt),
    )
    .map((value) => bitsOf(value - BigInt(min), widthOf(max - min + 1)));
const enumerated = (count) => integer(0, count - 1);
const bitString = (size) => integer(0, 2 ** size - 1);
const sizedList = (min, max, type) =>
  fc
    .array(type, { minLength: min, maxLength: max, size: 'max' })
    .map((items) => bitsOf(items.length - min, widthOf(max - min + 1)) + items.join(''));

export const openType = (bytes) =>
  (bytes.length < 128 ? bitsOf(bytes.length, 8) : `10${bitsOf(bytes.length, 14)}`) + toBits(bytes);
const anyOpenType = fc
  .oneof({ arbitrary: fc.uint8Array({ minLength: 1 }), weight: 9 }, fc.uint8Array({ minLength: 128, maxLength: 140 }))
  .map(openType);

/** Each slot holds an open type or null. */
export const additions = (slots) =>
  `0${bitsOf(slots.length - 1, 6)}${slots.map((slot) => (slot ? 1 : 0)).join('')}${slots.join('')}`;

const optional = (type) => ({ optional: fc.option(type, { freq: 2 }) });
const sequence = (...fields) =>
  fc.tuple(...fields.map((field) => field.optional ?? field)).map((values) => {
    const presence = values.filter((_, index) => fields[index].optional).map((value) => (value === null ? 0 : 1));
    return presence.join('') + values.join('');
  });
const choice = (...types) =>
  fc.oneof(...types.map((type, index) => joined(fixed(bitsOf(index, widthOf(types.length))), type)));

const future = (root, added) => fc.oneof({ arbitrary: joined(fixed('0'), root), weight: 5 }, joined(fixed('1'), added));
const addedIndex = joined(fixed('0'), integer(0, 63, 0, 3));
const openEnumerated = (count) => future(count === 1 ? fixed('') : enumerated(count), addedIndex);
const openChoice = (...types) => future(choice(...types), joined(addedIndex, anyOpenType));
const futureFields = fc.tuple(fc.option(anyOpenType), anyOpenType).map(additions);
const openSequence = (...fields) => future(sequence(...fields), joined(sequence(...fields), futureFields));

/** Away from the poles and the date line, where `camOf` would have to wrap a path. */
const latitude = integer(-900000000, 900000001, -890000000, 890000000);
const longitude = integer(-1800000000, 1800000001, -1790000000, 1790000000);
const heading = integer(0, 3601);
const confidence = integer(1, 127);
const acceleration = sequence(integer(-160, 161), integer(0, 102));
const lightBar = bitString(2);
const zoneId = integer(0, 134217727);
const deltaPosition = sequence(integer(-131071, 131072), integer(-131071, 131072), integer(-12700, 12800));

function highFrequency(version, sinceVersion2) {
  const vehicle = sequence(
    sequence(heading, confidence),
    sequence(integer(0, 16383), confidence),
    enumerated(3),
    sequence(integer(1, 1023), enumerated(5)),
    integer(1, 62),
    acceleration,
    sequence(version === 1 ? integer(-30000, 30001) : integer(-1023, 1023), enumerated(8)),
    openEnumerated(3),
    sequence(integer(-32766, 32767), enumerated(9)),
    optional(bitString(7)),
    optional(integer(-1, 14)),
    optional(sequence(integer(-511, 512), confidence)),
    optional(acceleration),
    optional(acceleration),
    optional(integer(0, 7)),
    optional(sinceVersion2(latitude, longitude, optional(zoneId))),
  );
  const radius = future(integer(1, 255), fixed(openType([1, 44])));
  const zone = sinceVersion2(
    openEnumerated(1),
    optional(bitString(42)),
    latitude,
    longitude,
    optional(radius),
    optional(zoneId),
  );
  return openChoice(vehicle, openSequence(optional(sizedList(1, 16, zone))));
}

function lowFrequency() {
  const timed = joined(fixed('1'), deltaPosition, fixed('0'), integer(1, 65535));
  const path = fc.oneof(sizedList(0, 40, timed), sizedList(0, 40, joined(fixed('0'), deltaPosition)));
  return openChoice(sequence(enumerated(16), bitString(8), path));
}

function specialVehicle(version, sinceVersion2) {
  const shoulder = optional(enumerated(3));
  const closedLanes =
    version === 1
      ? openSequence(shoulder, sizedList(1, 14, bitString(1)))
      : openSequence(shoulder, shoulder, optional(sizedList(1, 13, bitString(1))));
  const cause = optional(sinceVersion2(bitString(8), bitString(8)));
  return openChoice(
    sequence(bitString(1), optional(sequence(bitString(8), sizedList(1, 20, bitString(8))))),
    sequence(bitString(4), lightBar),
    enumerated(20),
    sequence(optional(bitString(8)), lightBar, optional(closedLanes)),
    lightBar,
    sequence(lightBar, cause, optional(bitString(2))),
    sequence(lightBar, cause, optional(openEnumerated(4)), optional(integer(1, 255))),
  );
}

/** Release 2's WrappedExtensionContainers, as the open type of the first addition. */
export const release2Containers = joined(
  fixed('0'),
  sizedList(1, 8, joined(fixed('0'), integer(1, 16, 1, 6), fc.uint8Array({ minLength: 1 }).map(openType))),
).map((bits) => openType(toBytes(bits)));

/** `tail` is an arbitrary of the extension additions of CamParameters, or of '' for none. */
export function anyCam(version, tail) {
  const sinceVersion2 = version === 1 ? sequence : openSequence;
  const axis = integer(0, 4095);
  const position = sequence(latitude, longitude, axis, axis, heading, integer(-100000, 800001), enumerated(16));
  const parameters = sequence(
    openSequence(bitString(8), position),
    highFrequency(version, sinceVersion2),
    optional(lowFrequency()),
    optional(specialVehicle(version, sinceVersion2)),
  );
  const header = joined(fixed(bitsOf(version, 8) + bitsOf(2, 8)), bitString(32), bitString(16));
  return fc
    .tuple(header, parameters, tail)
    .map(([head, root, added]) => toBytes(head + (added ? 1 : 0) + root + added));
}
