import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CandumpReader, candumpLine } from '../../../drivers/can/candump.ts';
import { hasTool } from '../../support/environment.ts';

async function read(chunks, filters = null) {
  const reader = new CandumpReader(filters);
  const frames = [];
  for await (const batch of reader.read(chunks.map((chunk) => Buffer.from(chunk)))) frames.push(...batch);
  const text = frames.map(({ arrivalMs, bus, id, extended, bytes }) =>
    [arrivalMs, bus, id.toString(16), extended, Buffer.from(bytes).toString('hex')].join(' '),
  );
  return { frames: text, damaged: reader.damagedLines };
}

const LOG = [
  '\ufeff(1700000000.000250) can0 123#11aB',
  '# a comment',
  '(0000000012.5)  vcan10 00000123#\r',
  '',
  `(13.000000) can0 7FF##1${'0f'.repeat(12)} R`,
  '(14.000000) can0 123#R',
  '(15.000000) can0 20000040#0000000000000000',
  '(16.000000) can0 123#11.22.33.44.55.66.77.88_9',
].join('\n');
const FRAMES = [
  '1700000000000.25 can0 123 false 11ab',
  '12500 vcan10 123 true ',
  `13000 can0 7ff false ${'0f'.repeat(12)}`,
  '16000 can0 123 false 1122334455667788',
];

it('reads classic, extended and FD frames, and passes over remote and error frames, wherever a chunk ends', async () => {
  const bytes = Buffer.from(LOG);
  for (let at = 0; at < bytes.length; at++) {
    expect(await read([bytes.subarray(0, at), bytes.subarray(at)])).toEqual({ frames: FRAMES, damaged: 0 });
  }
});

it('reads a log of any length whose lines end in a carriage return alone', async () => {
  const log = `${LOG}\n`.replaceAll('\n', '\r').repeat(50);
  const { frames, damaged } = await read([log.slice(0, 5000), log.slice(5000)]);
  expect([frames, damaged]).toEqual([Array(50).fill(FRAMES).flat(), 0]);
});

it('gives only the wanted ids, and tells a standard id from an extended one', async () => {
  expect((await read([LOG], [{ id: 0x120, mask: 0xff0, extended: true }])).frames).toEqual([FRAMES[1]]);
});

it.each([
  '(1.0) can0 123#1',
  '(1.0) can0 123#112233445566778899',
  '(1.0) can0 800#11',
  '(1.0) can0 1234#11',
  '(1,0) can0 123#11',
  '(1.0) can0 123##',
  '(1.0) can0 123#11(2.0) can0 123#22',
  '(1.0',
  '  can0  123   [1]  11',
])('counts the line %j as damaged, and goes on', async (line) => {
  expect(await read([`${line}\n(2.0) can0 001#02\n`])).toEqual({ frames: ['2000 can0 1 false 02'], damaged: 1 });
});

it('finds the line after any bytes', async () => {
  const junk = fc.oneof(fc.uint8Array(), fc.stringMatching(/^\([0-9.]*\)? ?c? ?[0-9A-F]{0,9}#{0,2}[0-9.R]*$/));
  const finds = async (bytes) => (await read([bytes, '\n(2.0) can0 001#02'])).frames.at(-1) === '2000 can0 1 false 02';
  await fc.assert(fc.asyncProperty(junk, finds), { seed: 1, numRuns: 300 });
});

it.skipIf(!hasTool('log2long'))('can-utils reads what is written', () => {
  const input =
    candumpLine(1500.25, { id: 0x12, extended: false, bytes: Uint8Array.of(0xab) }) +
    candumpLine(2000, { id: 0x12, extended: true, bytes: new Uint8Array(12).fill(1) });
  expect(execFileSync('log2long', { input, encoding: 'utf8' }).split('\n')).toEqual([
    expect.stringMatching(/^\(0+1\.500250\) +can0 +012 +\[1\] +AB /),
    expect.stringMatching(/^\(0+2\.000000\) +can0 +00000012 +\[12\] ( 01){12}/),
    '',
  ]);
});
