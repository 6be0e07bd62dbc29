import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BitReader, BitWriter } from '../../src/wire/bits.ts';
import { bitsOf, toBytes } from '../support/cam-grammar.ts';

const field = fc
  .integer({ min: 1, max: 32 })
  .chain((width) => fc.tuple(fc.bigInt(0n, 2n ** BigInt(width) - 1n).map(Number), fc.constant(width)));

it('writes and reads fields of any width at any offset', () => {
  const property = fc.property(fc.array(field, { minLength: 1 }), (fields) => {
    const expected = toBytes(fields.map(([value, width]) => bitsOf(value, width)).join(''));
    const out = new BitWriter();
    for (const [value, width] of fields) out.write(value, width);
    expect(Buffer.from(out.finish())).toEqual(expected);
    const bits = new BitReader(expected);
    for (const [value, width] of fields) expect(width > 25 ? bits.readWide(width) : bits.read(width)).toBe(value);
    expect(bits.failed).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('reads nothing beyond its end', () => {
  const bits = new BitReader(Uint8Array.of(255, 255, 255), 8, 16);
  expect([bits.read(7), bits.failed, bits.read(2), bits.flag(), bits.failed]).toEqual([127, false, 0, false, true]);
});
