// Signed data (IEEE 1609.2, 6.3), as ETSI TS 103 097 profiles it: the envelope of a message or of a list.
import { type Certificate, readCertificate } from './certificate.ts';
import {
  type HashedId3,
  type HashedId8,
  type HashName,
  readEncryptionKey,
  readHashedId8,
  readHashName,
  readSignature,
  type Signature,
} from './keys.ts';
import { OerReader } from './oer-reader.ts';
import { type Location, readLocation } from './region.ts';

export interface HeaderInfo {
  readonly psid: number;
  /** In ITS time. */
  readonly generationTimeUs: number;
  readonly expiryTimeUs: number | null;
  readonly generationLocation: Location | null;
  /** The tickets and authorities that the sender asks for: inlineP2pcdRequest. */
  readonly requests: readonly HashedId3[];
  /** An authority's certificate, in answer to such a request. */
  readonly requestedCertificate: Certificate | null;
}

export interface SignedData {
  readonly hash: HashName;
  /** tbsData as it was received. Encoding it again could change it: stacks differ in the header's extension bitmap. */
  readonly toBeSigned: Uint8Array;
  readonly payload: Uint8Array;
  readonly header: HeaderInfo;
  readonly signer: HashedId8 | Certificate;
  readonly signature: Signature;
}

/** Version 3, and the choice of signed data. */
export const SIGNED_DATA_START = [3, 0x81] as const;
/** The data is inline, of version 3, and not secured a second time. */
export const PAYLOAD_START = [0x40, 3, 0x80] as const;
/** The flags of a HeaderInfo. */
export const HEADER_HAS = {
  additions: 0x80,
  generationTime: 0x40,
  expiryTime: 0x20,
  generationLocation: 0x10,
  /** p2pcdLearningRequest and missingCrlIdentifier. */
  forbidden: 0x0c,
  encryptionKey: 0x02,
} as const;

/** Null if it is malformed or breaks ETSI's profile. Bytes may follow it, as an FCS does. It holds views of `bytes`. */
export function decodeSignedData(bytes: Uint8Array, at = 0): SignedData | null {
  const reader = new OerReader(bytes, at);
  for (const byte of SIGNED_DATA_START) reader.require(reader.u8() === byte);
  const hash = readHashName(reader);
  const start = reader.at;
  for (const byte of PAYLOAD_START) reader.require(reader.u8() === byte);
  const payload = reader.opaque();
  const header = readHeader(reader);
  const toBeSigned = bytes.subarray(start, reader.at);
  const signer = readSigner(reader);
  const signature = readSignature(reader);
  return reader.failed ? null : { hash, toBeSigned, payload, header, signer, signature };
}

function readHeader(reader: OerReader): HeaderInfo {
  const present = reader.preamble(7);
  reader.require((present & (HEADER_HAS.generationTime | HEADER_HAS.forbidden)) === HEADER_HAS.generationTime);
  const psid = reader.unsigned();
  const generationTimeUs = reader.uint(8);
  const expiryTimeUs = present & HEADER_HAS.expiryTime ? reader.uint(8) : null;
  const generationLocation = present & HEADER_HAS.generationLocation ? readLocation(reader) : null;
  if (generationLocation) reader.octets(2); // elevation
  if (present & HEADER_HAS.encryptionKey) skipEncryptionKey(reader);
  let requests: HashedId3[] = [];
  let requestedCertificate: Certificate | null = null;
  if (present & HEADER_HAS.additions) {
    reader.additions(
      () => {
        requests = reader.list(() => reader.hex(3));
      },
      () => {
        requestedCertificate = readCertificate(reader);
      },
    );
  }
  return { psid, generationTimeUs, expiryTimeUs, generationLocation, requests, requestedCertificate };
}

function skipEncryptionKey(reader: OerReader): void {
  const choice = reader.choice();
  if (choice === 0) readEncryptionKey(reader);
  else if (choice === 1 && reader.choice() === 0)
    reader.octets(16); // a key for AES-128
  else reader.fail();
}

/** A digest, or a list of exactly one certificate. */
function readSigner(reader: OerReader): HashedId8 | Certificate {
  const choice = reader.choice();
  if (choice === 0) return readHashedId8(reader);
  reader.require(choice === 1 && reader.unsigned() === 1);
  return readCertificate(reader);
}
