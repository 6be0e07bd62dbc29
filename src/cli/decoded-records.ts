// The JSON lines that `peerfix decode` prints.
import type { CaptureRecord } from '../../drivers/capture/reader.ts';
import { formatMac } from '../wire/ethernet.ts';
import type { CamFrame, DecodedFrame } from '../wire/frame.ts';
import type { Epoch, Fix } from '../wire/nmea/epoch.ts';

/** ISO 8601 has four digits for the year. A damaged capture can state any time. */
const LAST_TIME_MS = Date.UTC(10_000, 0, 1);

/** Put together by hand, which is faster than `JSON.stringify`. No value is text from the file. */
export function frameLine(record: CaptureRecord, frame: DecodedFrame, full: boolean): string {
  if (frame.kind === 'skipped') return `{"kind":"skipped","frame":${record.number},"reason":"${frame.reason}"}\n`;
  const { cam } = frame;
  return (
    `{"kind":"cam","frame":${record.number},"time":${timeJson(record.arrivalMs)},"mac":"${formatMac(frame.mac)}",` +
    `"rssi":${frame.rssiDbm},"secured":${frame.secured ? 'true,"verified":false' : 'false'},` +
    `"version":${cam.version},"stationId":${cam.stationId},"stationType":${cam.stationType},` +
    `"generationDeltaTime":${cam.generationDeltaTime},"lat":${cam.latDeg},"lon":${cam.lonDeg},` +
    `"speed":${cam.speedMps},"heading":${cam.headingDeg}${full ? `,${detailsJson(frame)}` : ''}}\n`
  );
}

function detailsJson({ frequencyMhz, forwarded, transmitted, geoTimestampMs, cam }: CamFrame): string {
  return JSON.stringify({ frequencyMhz, forwarded, transmitted, geoTimestampMs, cam }, (_, value: unknown) => {
    if (value instanceof Float64Array) return [...value];
    return value === Infinity ? 'out-of-range' : value;
  }).slice(1, -1);
}

let latestSecond = Number.NaN;
let latestSecondIso = '';

/** Frames come many to a second, and `toISOString` takes longer than decoding one. */
function timeJson(timeMs: number): string {
  if (!(timeMs >= 0 && timeMs < LAST_TIME_MS)) return 'null';
  const second = Math.floor(timeMs / 1000);
  if (second !== latestSecond) {
    latestSecond = second;
    latestSecondIso = new Date(second * 1000).toISOString().slice(0, -'000Z'.length);
  }
  return `"${latestSecondIso}${String(Math.floor(timeMs - second * 1000)).padStart(3, '0')}Z"`;
}

/** Until the receiver has stated a date, `time` is null and `timeOfDay` holds what is known. */
export function fixLine({ timeMs, dated }: Epoch, fix: Fix, full: boolean): string {
  const iso = new Date(timeMs).toISOString();
  const { altitudeM, quality, satellites, accuracySource } = fix;
  const covM2 = accuracySource === 'default' ? null : fix.covM2;
  const record = {
    kind: 'fix',
    ...(dated ? { time: iso } : { time: null, timeOfDay: iso.slice('1970-01-01T'.length) }),
    lat: fix.latDeg,
    lon: fix.lonDeg,
    speed: fix.speedMps,
    heading: fix.headingDeg,
    ...(full && { altitudeM, quality, satellites, accuracySource, covM2 }),
  };
  return `${JSON.stringify(record)}\n`;
}
