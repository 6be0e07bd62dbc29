// `peerfix decode`: prints what a capture or an NMEA log holds. It loads no configuration, so that it starts at once.
import type { Command } from 'commander';
import { type CaptureRecord, isCapture, readCapture } from '../../../drivers/capture/reader.ts';
import { InputError } from '../../../drivers/errors.ts';
import { prepend, readChunks } from '../../../drivers/files/chunks.ts';
import { toUtf8 } from '../../../drivers/files/text.ts';
import { decodeFrame } from '../../wire/frame.ts';
import { describeUnsupported } from '../../wire/link/link.ts';
import type { Epoch } from '../../wire/nmea/epoch.ts';
import { AsciiBuffer } from '../ascii-buffer.ts';
import { fixLine, writeFrame } from '../decoded-records.ts';

const HELP = `
Prints one JSON record a line: one for each frame of a capture, or for each fix of a log.
The counts of what was skipped, by reason, go to standard error.

Examples:
  peerfix decode radio.pcap
  peerfix decode --full radio.pcapng.gz | jq .cam.ellipse
  peerfix decode gnss.nmea`;

export function define(command: Command): void {
  command
    .description('Print what a capture (pcap, pcapng) or an NMEA log holds. Either may be gzipped.')
    .argument('<file>', 'the capture or log, or - for standard input; its content tells which')
    .option('--full', 'add every value that peerfix reads: ellipse, path history, extension, and so on')
    .addHelpText('after', HELP)
    .action((file: string, options: { full?: boolean }) => decode(file, options.full === true));
}

async function decode(path: string, full: boolean): Promise<void> {
  const rest = readChunks(path, warn);
  const head: Buffer = (await rest.next()).value;
  const decodeChunks = isCapture(head) ? decodeCapture : decodeLog;
  await decodeChunks(prepend(head, rest), path, full);
}

async function decodeCapture(chunks: AsyncIterable<Uint8Array>, path: string, full: boolean): Promise<void> {
  const out = new AsciiBuffer();
  const skipped = new Counts();
  const warnOnce = onlyOnce(warn);
  let cams = 0;
  let signed = 0;

  function describe(record: CaptureRecord): void {
    const frame = decodeFrame(record);
    if (frame.kind === 'cam') {
      cams++;
      if (frame.secured) signed++;
      if (frame.rssiDbm === null && !frame.transmitted) {
        warnOnce('rssi', () => `${path} has CAMs with no RSSI; only a monitor interface (radiotap) gives it`);
      }
    } else {
      skipped.add(frame.reason);
      if (frame.reason === 'unsupported-link-type') {
        warnOnce('link', () => `${path} has ${describeUnsupported(record.linkType)}`);
      }
    }
    writeFrame(out, record, frame, full);
  }

  for await (const records of readCapture(chunks, path, warn)) {
    records.forEach(describe);
    await print(out.take());
  }
  const signatures = signed > 0 ? ` (${signed} signed, not verified)` : '';
  process.stderr.write(`frames: ${cams + skipped.total}, CAMs: ${cams}${signatures}, skipped: ${skipped}\n`);
}

async function decodeLog(chunks: AsyncIterable<Uint8Array>, path: string, full: boolean): Promise<void> {
  const { NmeaReader } = await import('../../wire/nmea/reader.ts');
  const dropped = new Counts();
  // No record shows an accuracy that the receiver did not state, so the default is of no account.
  const reader = new NmeaReader({ defaultSigmaM: 1 }, (reason) => dropped.add(reason));
  let epochs = 0;
  let fixes = 0;

  async function printFixes(batch: readonly Epoch[]): Promise<void> {
    const lines = batch.flatMap((epoch) => (epoch.fix ? fixLine(epoch, epoch.fix, full) : []));
    epochs += batch.length;
    fixes += lines.length;
    await print(lines.join(''));
  }

  for await (const chunk of toUtf8(chunks)) {
    reader.push(chunk, 0);
    await printFixes(reader.take(-Infinity));
  }
  await printFixes(reader.take(Infinity));
  if (epochs === 0) {
    const drops = dropped.total > 0 ? `; dropped: ${dropped}` : '';
    throw new InputError(`${path}: it is not a pcap or pcapng capture, and has no timed NMEA RMC, GGA or GNS${drops}`);
  }
  process.stderr.write(`epochs: ${epochs}, fixes: ${fixes}, dropped: ${dropped}\n`);
}

/** Resolves when the text has left, so its memory can be used again. The entry point deals with a failed write. */
function print(text: string | Uint8Array): Promise<void> {
  return new Promise((resolve) => process.stdout.write(text, (error) => error || resolve()));
}

function warn(message: string): void {
  process.stderr.write(`peerfix: warning: ${message}\n`);
}

function onlyOnce(say: (message: string) => void): (topic: string, message: () => string) => void {
  const said = new Set<string>();
  return (topic, message) => {
    if (!said.has(topic)) say(message());
    said.add(topic);
  };
}

class Counts {
  readonly #byReason = new Map<string, number>();
  total = 0;

  add(reason: string): void {
    this.#byReason.set(reason, (this.#byReason.get(reason) ?? 0) + 1);
    this.total++;
  }

  /** As `12 (not-cam 10, bad-fcs 2)`. */
  toString(): string {
    const reasons = [...this.#byReason].sort((a, b) => b[1] - a[1]).map(([reason, count]) => `${reason} ${count}`);
    return this.total === 0 ? '0' : `${this.total} (${reasons.join(', ')})`;
  }
}
