// Lets the sensor messages in a u-blox log arrive between its epochs, as far apart as their time tags are.
import { frameAt, UBX, UBX_SYNC } from '../wire/ubx/scanner.ts';
import { readTagMs } from '../wire/ubx/sensors.ts';
import type { TimedPiece } from './log.ts';

/** The same bytes in one or more pieces, none of which arrives after `untilMs`. */
export function spreadSensors(piece: TimedPiece, untilMs: number): TimedPiece[] {
  const { bytes } = piece;
  const pieces: TimedPiece[] = [];
  let current = piece;
  let start = 0;
  let firstTagMs: number | null = null;
  for (let at = bytes.indexOf(UBX_SYNC); at >= 0; at = bytes.indexOf(UBX_SYNC, at + 1)) {
    const frame = frameAt(bytes, at);
    if (typeof frame === 'string' || frame.type !== UBX.esfMeas) continue;
    const tagMs = readTagMs(frame.payload);
    firstTagMs ??= tagMs;
    const atMs = Math.min(untilMs, piece.atMs + tagMs - firstTagMs);
    if (atMs <= current.atMs) continue;
    pieces.push({ ...current, bytes: bytes.subarray(start, at) });
    current = { bytes, epoch: null, atMs, timing: 'goes-on' };
    start = at;
  }
  return start === 0 ? [piece] : [...pieces, { ...current, bytes: bytes.subarray(start) }];
}
