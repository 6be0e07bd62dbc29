// A whole frame, through all its layers: from captured bytes to a CAM, and back.
import { type CapturedFrame, LINK_TYPE } from '../../drivers/driver.ts';
import { BitWriter, pooled } from './bits.ts';
import { BTP_HEADER_BYTES, readBtp, writeBtp } from './btp.ts';
import type { Cam } from './cam/cam.ts';
import { decodeCam } from './cam/decode.ts';
import { encodeCam } from './cam/encode.ts';
import { ByteCursor } from './cursor.ts';
import { type LinkHeader, readEthernet, writeEthernet } from './ethernet.ts';
import { readGeoNetworking, writeGeoNetworking } from './geonetworking.ts';
import { readIeee80211, writeIeee80211 } from './ieee80211.ts';
import { readLlc, writeLlc } from './llc.ts';
import { type RadioInfo, type Reception, readRadiotap, writeRadiotap } from './radiotap.ts';
import type { SkipReason } from './skip-reason.ts';

/** 802.11p carries at most 4,095 bytes. This leaves as much again for radiotap. */
export const MAX_FRAME_BYTES = 8192;
const FCS_BYTES = 4;

export interface CamFrame {
  readonly kind: 'cam';
  readonly cam: Cam;
  /** Of the radio that sent this frame, in 48 bits. Never the GeoNetworking address, which may differ. */
  readonly mac: number;
  readonly rssiDbm: number | null;
  readonly frequencyMhz: number | null;
  /** It came in a signed envelope. The signature is not verified. */
  readonly secured: boolean;
  /** `mac` and `rssiDbm` may be those of a forwarder, so they say nothing about the CAM's station. */
  readonly forwarded: boolean;
  /** Radiotap says that our own radio sent it. */
  readonly transmitted: boolean;
  /** When GeoNetworking says the sender took its position: the sender's ITS time, modulo 2³² (49.7 days). */
  readonly geoTimestampMs: number;
}

interface SkippedFrame {
  readonly kind: 'skipped';
  readonly reason: SkipReason;
}

export type DecodedFrame = CamFrame | SkippedFrame;

/** Never throws, and keeps no reference to the frame's bytes. */
export function decodeFrame(frame: CapturedFrame): DecodedFrame {
  const decoded = readLayers(frame);
  if (typeof decoded !== 'string') return decoded;
  const cut =
    (decoded === 'truncated-frame' || decoded === 'bad-radiotap') && frame.originalLength > frame.bytes.length;
  return { kind: 'skipped', reason: cut ? 'cut-by-capture' : decoded };
}

function readLayers({ linkType, bytes, originalLength }: CapturedFrame): CamFrame | SkipReason {
  if (bytes.length > MAX_FRAME_BYTES) return 'frame-too-long';
  const cursor = new ByteCursor(bytes);
  let radio: RadioInfo | null = null;
  if (linkType === LINK_TYPE.radiotap) {
    radio = readRadiotap(cursor);
    if (radio === null) return 'bad-radiotap';
    if (radio.damaged) return 'bad-fcs';
    // A capture that cut the frame short has dropped the FCS already.
    if (radio.endsInFcs) cursor.end = Math.min(bytes.length, Math.max(bytes.length, originalLength) - FCS_BYTES);
  }
  const link = readLink(cursor, linkType, radio?.padded ?? false);
  if (typeof link === 'string') return link;
  const geo = readGeoNetworking(cursor, link.mac);
  if (typeof geo === 'string') return geo;
  const cam = readBtp(cursor) ?? decodeCam(bytes, cursor.at, cursor.end);
  if (typeof cam === 'string') return cam;
  return {
    kind: 'cam',
    cam,
    mac: link.mac,
    rssiDbm: radio?.rssiDbm ?? null,
    frequencyMhz: radio?.frequencyMhz ?? null,
    secured: geo.secured,
    forwarded: link.relayed || geo.forwarded,
    transmitted: radio?.transmitted ?? false,
    geoTimestampMs: geo.timestampMs,
  };
}

function readLink(cursor: ByteCursor, linkType: number, padded: boolean): LinkHeader | SkipReason {
  if (linkType === LINK_TYPE.ethernet) return readEthernet(cursor);
  if (linkType !== LINK_TYPE.radiotap && linkType !== LINK_TYPE.ieee80211) return 'unsupported-link-type';
  const link = readIeee80211(cursor, padded);
  return typeof link === 'string' ? link : (readLlc(cursor) ?? link);
}

/** An Ethernet broadcast, ready for the OCB interface. `itsTimeMs` is the time of the CAM's position. */
export function encodeCamFrame(cam: Cam, mac: number, itsTimeMs: number): Uint8Array {
  const message = encodeCam(cam);
  const out = new BitWriter();
  writeEthernet(out, mac);
  writeGeoNetworking(out, cam, mac, itsTimeMs, BTP_HEADER_BYTES + message.length);
  writeBtp(out);
  out.octets(message);
  return out.finish();
}

/** What a monitor interface would capture when another station transmits this Ethernet frame. */
export function toRadiotapFrame(ethernetFrame: Uint8Array, reception: Reception): Uint8Array {
  const ethernet = new ByteCursor(ethernetFrame);
  const out = new BitWriter();
  writeRadiotap(out, reception);
  writeIeee80211(out, ethernet.u48(), ethernet.u48());
  writeLlc(out);
  return pooled(Buffer.concat([out.finish(), ethernetFrame.subarray(ethernet.at)]));
}
