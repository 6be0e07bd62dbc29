// Runs every check of `peerfix doctor`.
import { monotonicMs } from '../../drivers/live/clock.ts';
import type { GnssSettings } from '../runtime/gnss-settings.ts';
import type { RadioNames } from './card.ts';
import { checkClocks } from './clock.ts';
import type { Finding } from './finding.ts';
import { checkSetUp, listenToRadio } from './radio.ts';
import { listenToReceiver } from './receiver.ts';
import { checkSentences } from './sentences.ts';

/** The radio is listened to unless one of these has failed. */
const NEEDED_TO_LISTEN = ['libpcap', 'permission', 'capture'];

interface Patient {
  readonly gnss: GnssSettings & { readonly device?: string; readonly baudRate?: number };
  readonly radio: RadioNames;
}

export async function examine({ gnss, radio }: Patient, listenMs: number): Promise<Finding[]> {
  // First, because its tools block, and would spoil the arrival times.
  const setUp = checkSetUp(radio);
  const canListen = !setUp.some(({ check, status }) => status === 'fail' && NEEDED_TO_LISTEN.includes(check));
  const [receiver, air] = await Promise.all([
    listenToReceiver(gnss.device, gnss.baudRate, listenMs),
    radio.capture && canListen ? listenToRadio(radio.capture, listenMs) : { findings: [], cams: [] },
  ]);
  const nmea = receiver.pieces.length > 0 ? checkSentences(receiver.pieces, gnss) : { findings: [], epochs: [] };
  const clocks = checkClocks(nmea.epochs, air.cams, Date.now() - monotonicMs());
  return [...receiver.findings, ...nmea.findings, ...setUp, ...air.findings, ...clocks];
}
