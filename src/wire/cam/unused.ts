// The parts of a CAM whose values we do not use. UPER has no tags, so each must be walked to find what follows it.
//
// `version` is the CAM's protocol version: version 2 changed ClosedLanes, and made three types extensible.
import type { BitReader } from '../bits.ts';
import { LATITUDE, LONGITUDE } from './elements.ts';

const POSITION_BITS = LATITUDE.bits + LONGITUDE.bits;
const ZONE_ID_BITS = 27;
const LIGHT_BAR_BITS = 2;

/** The optional fields of BasicVehicleContainerHighFrequency, given their seven presence bits. */
export function skipVehicleOptions(bits: BitReader, present: number, version: number): void {
  if (present & 0x40) bits.skip(7); // accelerationControl
  if (present & 0x20) bits.skip(4); // lanePosition
  if (present & 0x10) bits.skip(10 + 7); // steeringWheelAngle
  if (present & 0x08) bits.skip(9 + 7); // lateralAcceleration
  if (present & 0x04) bits.skip(9 + 7); // verticalAcceleration
  if (present & 0x02) bits.skip(3); // performanceClass
  if (present & 0x01) skipTollingZone(bits, version);
}

function skipTollingZone(bits: BitReader, version: number): void {
  const extended = version > 1 && bits.flag();
  bits.skip(bits.flag() ? POSITION_BITS + ZONE_ID_BITS : POSITION_BITS);
  if (extended) bits.additions();
}

/** An extensible ENUMERATED whose root takes `rootBits`. */
export function skipEnumerated(bits: BitReader, rootBits: number): void {
  if (bits.flag()) bits.skipAddedIndex();
  else bits.skip(rootBits);
}

export function skipRoadsideContainer(bits: BitReader, version: number): void {
  const extended = bits.flag();
  const zones = bits.flag() ? bits.read(4) + 1 : 0;
  for (let zone = 0; zone < zones; zone++) skipProtectedZone(bits, version);
  if (extended) bits.additions();
}

function skipProtectedZone(bits: BitReader, version: number): void {
  const extended = version > 1 && bits.flag();
  const hasExpiry = bits.flag();
  const hasRadius = bits.flag();
  const hasId = bits.flag();
  skipEnumerated(bits, 0); // protectedZoneType
  if (hasExpiry) bits.skip(42);
  bits.skip(POSITION_BITS);
  if (hasRadius) {
    if (bits.flag()) bits.skipOpen();
    else bits.skip(8);
  }
  if (hasId) bits.skip(ZONE_ID_BITS);
  if (extended) bits.additions();
}

/** The alternatives of SpecialVehicleContainer, in order. */
const SPECIAL_VEHICLES: readonly ((bits: BitReader, version: number) => void)[] = [
  skipPublicTransport,
  (bits) => bits.skip(4 + LIGHT_BAR_BITS), // specialTransport
  (bits) => bits.skip(5), // dangerousGoods
  skipRoadWorks,
  (bits) => bits.skip(LIGHT_BAR_BITS), // rescue
  skipEmergency,
  skipSafetyCar,
  (bits) => bits.fail(),
];

export function skipSpecialVehicleContainer(bits: BitReader, version: number): void {
  if (bits.flag()) bits.skipAddedAlternative();
  else SPECIAL_VEHICLES[bits.read(3)](bits, version);
}

function skipPublicTransport(bits: BitReader): void {
  const hasActivation = bits.flag();
  bits.skip(1); // embarkationStatus
  if (!hasActivation) return;
  bits.skip(8);
  bits.skip(8 * (bits.read(5) + 1));
}

function skipRoadWorks(bits: BitReader, version: number): void {
  const hasSubCause = bits.flag();
  const hasClosedLanes = bits.flag();
  bits.skip(hasSubCause ? 8 + LIGHT_BAR_BITS : LIGHT_BAR_BITS);
  if (hasClosedLanes) skipClosedLanes(bits, version);
}

function skipClosedLanes(bits: BitReader, version: number): void {
  const extended = bits.flag();
  const hasFirstShoulder = bits.flag();
  const hasSecondShoulder = version > 1 && bits.flag();
  const hasLanes = version === 1 || bits.flag();
  if (hasFirstShoulder) bits.skip(2);
  if (hasSecondShoulder) bits.skip(2);
  if (hasLanes) bits.skip(bits.read(4) + 1);
  if (extended) bits.additions();
}

function skipEmergency(bits: BitReader, version: number): void {
  const hasIncident = bits.flag();
  const hasPriority = bits.flag();
  bits.skip(LIGHT_BAR_BITS);
  if (hasIncident) skipCauseCode(bits, version);
  if (hasPriority) bits.skip(2);
}

function skipSafetyCar(bits: BitReader, version: number): void {
  const hasIncident = bits.flag();
  const hasTrafficRule = bits.flag();
  const hasSpeedLimit = bits.flag();
  bits.skip(LIGHT_BAR_BITS);
  if (hasIncident) skipCauseCode(bits, version);
  if (hasTrafficRule) skipEnumerated(bits, 2);
  if (hasSpeedLimit) bits.skip(8);
}

function skipCauseCode(bits: BitReader, version: number): void {
  const extended = version > 1 && bits.flag();
  bits.skip(8 + 8);
  if (extended) bits.additions();
}
