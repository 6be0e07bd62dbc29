import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FloodGuard } from '../../../drivers/live/flood-guard.ts';
import { Inbox } from '../../../drivers/live/inbox.ts';
import { MessageSplitter } from '../../../drivers/live/pieces.ts';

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

describe('the flood guard', () => {
  /** 2,000 frames of flood a step, and behind them one frame from each of 300 neighbours. */
  function flood(guard, step, macOf) {
    const count = (length, admits) => Array.from({ length }, (_, index) => admits(index)).filter(Boolean).length;
    return {
      flood: count(step < 2 ? 0 : 2000, (index) => guard.admits(macOf(step * 2000 + index), step * 100)),
      neighbours: count(300, (index) => guard.admits(1 + index, step * 100 + 99)),
    };
  }

  it.each([
    ['ever-new addresses', (index) => 1e6 + index],
    ['one address', () => 1e6],
  ])('keeps every established sender through a flood from %s', (_, macOf) => {
    const guard = new FloodGuard();
    for (let step = 0; step < 100; step++) {
      const admitted = flood(guard, step, macOf);
      expect(admitted.neighbours).toBe(300);
      expect(admitted.flood).toBeLessThanOrEqual(step === 2 ? 1000 : 502);
    }
  });

  it('admits few frames from ever-new addresses, and a real newcomer among them from its third', () => {
    const guard = new FloodGuard();
    const steps = Array.from({ length: 10 }, (_, step) => ({
      ...flood(guard, step, (index) => 1e6 + index),
      newcomer: step >= 6 && guard.admits(500, step * 100 + 99),
    }));
    expect(steps.slice(4).map(({ flood }) => flood)).toEqual([50, 50, 50, 50, 50, 50]);
    expect(steps.slice(6).map(({ newcomer }) => newcomer)).toEqual([false, false, true, true]);
  });

  it('forgets senders that have left, so that their successors find room', () => {
    const guard = new FloodGuard();
    for (const atMs of [0, 100]) for (let mac = 5000; mac < 6000; mac++) guard.admits(mac, atMs);
    const steps = Array.from({ length: 60 }, (_, step) => flood(guard, 2 + step, (index) => 1e6 + index));
    expect(steps[5].neighbours).toBe(0);
    expect(steps[59].neighbours).toBe(300);
  });
});

describe('the message splitter', () => {
  it('passes on every byte unchanged, and holds back at most 1 KiB', () => {
    const chunk = fc.oneof(
      fc.uint8Array({ maxLength: 2000, size: 'max' }),
      fc.nat(4096).map((length) => new Uint8Array(length).fill(0xb5)),
    );
    fc.assert(
      fc.property(fc.array(chunk), (chunks) => {
        let [sent, passed] = ['', ''];
        const cutter = new MessageSplitter((piece) => {
          passed += piece;
        });
        for (const text of chunks.map((bytes) => Buffer.from(bytes).toString('latin1'))) {
          cutter.write(text);
          sent += text;
          expect(sent.length - passed.length).toBeLessThanOrEqual(1024);
        }
        cutter.write('\n');
        expect(passed).toBe(`${sent}\n`);
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  it('passes on a UBX message at its end, without waiting for a line feed', () => {
    const message = '\xb5\x62\x01\x61\x04\x00\xb5\x62\x00\x00\x01\x02';
    const pieces = [];
    const cutter = new MessageSplitter((piece) => pieces.push(piece));
    for (const character of `$GPTXT,\r\n${message}${message}`) cutter.write(character);
    expect(pieces).toEqual(['$GPTXT,\r\n', message, message]);
  });
});
