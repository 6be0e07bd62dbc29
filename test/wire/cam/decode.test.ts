import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeCam } from '../../../src/wire/cam/decode.ts';
import { encodeCam } from '../../../src/wire/cam/encode.ts';
import { encodeExtension } from '../../../src/wire/cam/extension.ts';
import { additions, anyCam, bitsOf, openType, release2Containers, toBits, toBytes } from '../../support/cam-grammar.ts';
import { ethernetFrame, pcapOf, sampleCam, sampleExtension } from '../../support/cams.ts';
import { CAM_FIELDS, camOf, dissect, hasTshark } from '../../support/tshark.ts';

const ours = encodeExtension(sampleExtension());
const oursAfter = (first) => additions([first, null, null, null, null, null, null, openType(ours)]);

/** The sample CAM with the field at a bit offset replaced. */
function patched(offset, width, code, cam = sampleCam()) {
  const bits = toBits(encodeCam(cam));
  return decodeCam(toBytes(bits.slice(0, offset) + bitsOf(code, width) + bits.slice(offset + width)));
}

describe.each([1, 2])('a version %i CAM with any containers', (version) => {
  it.skipIf(!hasTshark)('is read as tshark reads it', () => {
    const tail = fc.oneof(
      fc.constant(''),
      release2Containers.map((containers) => additions([containers])),
    );
    const messages = fc.sample(anyCam(version, tail), { seed: version, numRuns: 500 });
    const frames = dissect(pcapOf(messages.map(ethernetFrame)), CAM_FIELDS);
    expect(frames).toHaveLength(messages.length);
    frames.forEach((field, index) => {
      expect(field('_ws.malformed'), messages[index].toString('hex')).toEqual([]);
      expect(decodeCam(messages[index]), messages[index].toString('hex')).toEqual(camOf(field));
    });
  });

  it("is walked to its last bit: our extension is found behind it, beside Release 2's containers", () => {
    const expected = decodeCam(encodeCam(sampleCam({ extension: sampleExtension() }))).extension;
    const property = fc.property(anyCam(version, fc.option(release2Containers).map(oursAfter)), (message) => {
      expect(decodeCam(message).extension).toEqual(expected);
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });

  it('is refused when its end is missing', () => {
    const property = fc.property(anyCam(version, fc.constantFrom('', oursAfter(null))), fc.nat(), (message, cut) => {
      expect(decodeCam(message, 0, cut % message.length)).toBe('malformed-cam');
    });
    fc.assert(property, { seed: 4, numRuns: 200 });
  });
});

describe('special codes', () => {
  it.each([
    ['latDeg', 76, 31, 1_800_000_001],
    ['lonDeg', 107, 32, 3_600_000_001],
    ['ellipse', 139, 12, 4095],
    ['altitudeM', 175, 20, 900_001],
    ['headingDeg', 208, 12, 3601],
    ['headingConfidenceDeg', 220, 7, 126],
    ['speedMps', 227, 14, 16_383],
    ['speedConfidenceMps', 241, 7, 126],
    ['lengthM', 250, 10, 1022],
    ['widthM', 263, 6, 61],
    ['accelerationMps2', 269, 9, 321],
    ['yawRateDegPerS', 302, 16, 65_533],
  ])('an unavailable %s is null, not a number', (name, offset, width, code) => {
    expect(patched(offset, width, code)).toEqual(sampleCam({ [name]: null }));
  });

  it('an ellipse of no size is unavailable, not exact', () => {
    expect(patched(139, 24, 0).ellipse).toBeNull();
  });

  it('an ellipse whose minor axis is the longer has its axes exchanged', () => {
    expect(patched(151, 12, 900).ellipse).toEqual({ semiMajorM: 9, semiMinorM: 4.2, orientationDeg: 121.5 });
    expect(patched(151, 12, 4094).ellipse.semiMajorM).toBe(Infinity);
  });

  it('an unassigned heading is null, and a place off the globe is malformed', () => {
    expect(patched(208, 12, 4000).headingDeg).toBeNull();
    expect(patched(76, 31, 1_800_000_002)).toBe('malformed-cam');
    expect(patched(107, 32, 2 ** 32 - 1)).toBe('malformed-cam');
  });

  it('a path has no points without a reference position, and no ages after a missing time', () => {
    const path = [500, null, 1500].map((ageMs) => ({ latDeg: -33.857, lonDeg: 151.215, ageMs }));
    expect(patched(76, 31, 1_800_000_001, sampleCam({ path })).path).toEqual([]);
    expect(decodeCam(encodeCam(sampleCam({ path }))).path.map((point) => point.ageMs)).toEqual([500, null, null]);
  });

  it('other messages and versions are named', () => {
    expect(patched(8, 8, 1)).toBe('not-cam');
    expect(patched(0, 8, 0)).toBe('unsupported-cam-version');
    expect(patched(0, 8, 3)).toBe('unsupported-cam-version');
  });
});

describe('the addition in our slot', () => {
  const PLAIN_BITS = 322;
  const carrying = (content) => {
    const bits = toBits(encodeCam(sampleCam()));
    const tail = additions([...Array(7).fill(null), openType(content)]);
    return decodeCam(toBytes(`${bits.slice(0, 64)}1${bits.slice(65, PLAIN_BITS)}${tail}`));
  };

  it.each([
    ["someone else's", [0x51, ...ours.slice(1)]],
    ['of a later version', [0x50, 0x46, 0x20 | (ours[2] & 0x0f), ...ours.slice(3)]],
    ['too short', ours.slice(0, -1)],
  ])('leaves a plain CAM if it is %s', (_, content) => {
    expect(carrying(content)).toEqual(sampleCam());
  });

  it('may grow at its end', () => {
    expect(carrying([...ours, 1, 2, 3]).extension.txPowerDbm).toBe(23.5);
  });
});
