// tshark as the oracle: what it reads in a capture, brought into the form of our own values.
import { execFileSync } from 'node:child_process';
import { hasTool } from './environment.ts';

export const hasTshark = hasTool('tshark');

/** What tshark must be told: where Ethernet lies in Cohda's logs. */
const UNREGISTERED = [
  ['-o', 'uat:user_dlts:"User 10 (DLT=157)","eth_withoutfcs","16","data","0",""'],
  ['-o', 'uat:user_dlts:"User 11 (DLT=158)","eth_withoutfcs","32","data","4",""'],
].flat();

/** For each frame, a function from a field's name to all its values. `capture` is the content of a file. */
export function dissect(capture, fields) {
  const args = [...UNREGISTERED, '-n', '-r', '-', '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  // tshark reads a pipe, but not the socket that Node gives a child as its input.
  const options = { input: capture, encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' };
  const rows = execFileSync('sh', ['-c', 'cat | tshark "$@"', 'sh', ...args], options).split('\n');
  const columns = new Map(fields.map((field, column) => [field, column]));
  return rows.slice(0, -1).map((row) => {
    const cells = row.split('\t');
    return (field) => cells[columns.get(field)].split(',').filter(Boolean);
  });
}

const ELEMENTS = `latitude longitude altitudeValue semiMajorConfidence semiMinorConfidence semiMajorOrientation
  speedValue speedConfidence headingValue headingConfidence longitudinalAccelerationValue yawRateValue
  vehicleLengthValue deltaLatitude deltaLongitude pathDeltaTime`.split(/\s+/);
const COMPONENTS = ['generationDeltaTime', 'stationType', 'driveDirection', 'vehicleWidth', 'pathHistory'];
const namesWith = (suffix) =>
  Object.fromEntries([
    ...ELEMENTS.map((name) => [name, `its${suffix}.${name}`]),
    ...COMPONENTS.map((name) => [name, `cam${suffix}.${name}`]),
  ]);
/** By CAM version. */
const FIELD_NAMES = { 1: namesWith('v1'), 2: namesWith('') };

export const CAM_FIELDS = [
  '_ws.malformed',
  'its.protocolVersion',
  'its.messageID',
  'its.stationID',
  ...Object.values(FIELD_NAMES).flatMap(Object.values),
];

/** The `Cam`, without its extension, that a frame's `CAM_FIELDS` amount to. Null if it is no CAM. */
export function camOf(field) {
  if (field('its.messageID')[0] !== '2') return null;
  const version = Number(field('its.protocolVersion')[0]);
  const all = (name) => field(FIELD_NAMES[version][name]).map(Number);
  const value = (name, unavailable, perUnit) => {
    const [code = unavailable] = all(name);
    return code === unavailable ? null : code / perUnit;
  };
  const bound = (name, unavailable, perUnit) =>
    all(name)[0] === unavailable - 1 ? Infinity : value(name, unavailable, perUnit);
  const angle = (name) => (all(name)[0] === 3600 ? 0 : value(name, 3601, 10));
  const semiMajorM = bound('semiMajorConfidence', 4095, 100);
  const semiMinorM = bound('semiMinorConfidence', 4095, 100) || semiMajorM;
  const [orientation] = all('semiMajorOrientation');
  const ellipse =
    semiMinorM > semiMajorM
      ? {
          semiMajorM: semiMinorM,
          semiMinorM: semiMajorM,
          orientationDeg: orientation === 3601 ? null : ((orientation + 900) % 3600) / 10,
        }
      : { semiMajorM, semiMinorM, orientationDeg: angle('semiMajorOrientation') };
  return {
    version,
    stationId: Number(field('its.stationID')[0]),
    stationType: all('stationType')[0],
    generationDeltaTime: all('generationDeltaTime')[0],
    latDeg: value('latitude', 900000001, 1e7),
    lonDeg: value('longitude', 1800000001, 1e7),
    altitudeM: value('altitudeValue', 800001, 100),
    ellipse: semiMajorM ? ellipse : null,
    speedMps: value('speedValue', 16383, 100),
    speedConfidenceMps: bound('speedConfidence', 127, 100),
    headingDeg: angle('headingValue'),
    headingConfidenceDeg: bound('headingConfidence', 127, 10),
    reversing: all('driveDirection')[0] === 1,
    accelerationMps2: value('longitudinalAccelerationValue', 161, 10),
    yawRateDegPerS: value('yawRateValue', 32767, 100),
    lengthM: value('vehicleLengthValue', 1023, 10),
    widthM: value('vehicleWidth', 62, 10),
    path: all('pathHistory').length > 0 ? pathOf(all) : null,
    extension: null,
  };
}

/** tshark lists the times apart from the places, so either every point must have one, or none. */
function pathOf(all) {
  const [lats, lons, times] = ['deltaLatitude', 'deltaLongitude', 'pathDeltaTime'].map(all);
  const sum = (values, count) => values.slice(0, count).reduce((a, b) => a + b);
  const unavailableAt = lats.findIndex((lat, index) => lat === 131072 || lons[index] === 131072);
  return lats.slice(0, unavailableAt < 0 ? Infinity : unavailableAt).map((_, index) => ({
    latDeg: (all('latitude')[0] + sum(lats, index + 1)) / 1e7,
    lonDeg: (all('longitude')[0] + sum(lons, index + 1)) / 1e7,
    ageMs: times.length > 0 ? 10 * sum(times, index + 1) : null,
  }));
}
