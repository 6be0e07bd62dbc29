import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Admission } from '../../../drivers/live/admission.ts';
import { Inbox } from '../../../drivers/live/inbox.ts';
import { BoundedLines } from '../../../drivers/live/lines.ts';

const frameAt = (arrivalMs) => ({ arrivalMs, linkType: 1, bytes: new Uint8Array(1), originalLength: 1 });

describe('the inbox', () => {
  it('keeps what came after a tick was due for the next', () => {
    const inbox = new Inbox();
    for (const arrivalMs of [99, 100, 101]) inbox.addFrame(frameAt(arrivalMs));
    expect(inbox.take(100).frames).toEqual([frameAt(99), frameAt(100)]);
    expect(inbox.take(200).frames).toEqual([frameAt(101)]);
  });

  it('counts what does not fit, and has room again after a tick', () => {
    const inbox = new Inbox();
    for (let count = 0; count < 5000; count++) inbox.addFrame(frameAt(0));
    for (let count = 0; count < 100; count++) inbox.addGnss({ arrivalMs: 0, bytes: new Uint8Array(1024) });
    expect(inbox.take(100).drops).toEqual({ 'capture-queue-full': 1000, 'gnss-queue-full': 36 });
    inbox.addGnss({ arrivalMs: 150, bytes: new Uint8Array(1024) });
    expect(inbox.take(200)).toMatchObject({ gnss: [{ arrivalMs: 150 }], drops: undefined });
  });
});

describe('admission', () => {
  /** 2,000 frames of flood a step, and behind them one frame from each of 300 neighbours. */
  function flood(admission, step, macOf) {
    const count = (length, admits) => Array.from({ length }, (_, index) => admits(index)).filter(Boolean).length;
    return {
      flood: count(step < 2 ? 0 : 2000, (index) => admission.admits(macOf(step * 2000 + index), step * 100)),
      neighbours: count(300, (index) => admission.admits(1 + index, step * 100 + 99)),
    };
  }

  it.each([
    ['ever-new addresses', (index) => 1e6 + index],
    ['one address', () => 1e6],
  ])('keeps every established sender through a flood from %s', (_, macOf) => {
    const admission = new Admission();
    for (let step = 0; step < 100; step++) {
      const admitted = flood(admission, step, macOf);
      expect(admitted.neighbours).toBe(300);
      expect(admitted.flood).toBeLessThanOrEqual(step === 2 ? 1000 : 502);
    }
  });

  it('forgets senders that have left, so that their successors find room', () => {
    const admission = new Admission();
    for (const atMs of [0, 100]) for (let mac = 5000; mac < 6000; mac++) admission.admits(mac, atMs);
    const steps = Array.from({ length: 60 }, (_, step) => flood(admission, 2 + step, (index) => 1e6 + index));
    expect(steps[5].neighbours).toBe(0);
    expect(steps[59].neighbours).toBe(300);
  });
});

describe('bounded lines', () => {
  it('pass on every byte unchanged, and hold back at most 1 KiB', async () => {
    const chunk = fc.oneof(
      fc.uint8Array({ maxLength: 2000, size: 'max' }),
      fc.nat(4096).map((length) => new Uint8Array(length).fill(0xb5)),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(chunk), async (chunks) => {
        const lines = new BoundedLines();
        const text = lines.toArray();
        for (const bytes of chunks) {
          await new Promise((resolve) => lines.write(bytes, resolve));
          expect(lines.buffer.length).toBeLessThanOrEqual(1024);
        }
        lines.end();
        expect((await text).join('')).toBe(Buffer.concat(chunks).toString('latin1'));
      }),
      { seed: 1, numRuns: 50 },
    );
  });
});
