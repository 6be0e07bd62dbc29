// The four curves, as node:crypto knows them.
import { createPublicKey, type KeyObject } from 'node:crypto';
import type { Curve, HashName, PublicKey } from '../wire/ieee1609/keys.ts';

interface CurveFacts {
  readonly opensslName: string;
  /** The hash that goes with a key on this curve. */
  readonly hash: HashName;
  /** The contents of its object identifier in DER. */
  readonly oid: string;
}

export const CURVE: Readonly<Record<Curve, CurveFacts>> = {
  nistP256: { opensslName: 'prime256v1', hash: 'sha256', oid: '2a8648ce3d030107' },
  brainpoolP256r1: { opensslName: 'brainpoolP256r1', hash: 'sha256', oid: '2b2403030208010107' },
  brainpoolP384r1: { opensslName: 'brainpoolP384r1', hash: 'sha384', oid: '2b240303020801010b' },
  nistP384: { opensslName: 'secp384r1', hash: 'sha384', oid: '2b81040022' },
};

const EC_PUBLIC_KEY_OID = '2a8648ce3d0201';
const DER = { bitString: 0x03, oid: 0x06, sequence: 0x30 } as const;

/** Null if the point is not on the curve. It goes by way of DER, since JWK does not know brainpool. */
export function importPublicKey({ curve, point }: PublicKey): KeyObject | null {
  const oids = [EC_PUBLIC_KEY_OID, CURVE[curve].oid].map((oid) => der(DER.oid, Buffer.from(oid, 'hex')));
  const key = der(DER.sequence, der(DER.sequence, ...oids), der(DER.bitString, Uint8Array.of(0), point));
  try {
    return createPublicKey({ key, format: 'der', type: 'spki' });
  } catch {
    return null;
  }
}

/** Its content is under 128 bytes. */
function der(tag: number, ...parts: readonly Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  return Buffer.concat([Uint8Array.of(tag, content.length), content]);
}
