// Private keys. Once read, one lives in a closure, where no log, recording or inspection can reach it.
import { createPrivateKey, createPublicKey, ECDH, generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { CURVES, type Curve, type PublicKey, type Signature } from '../wire/ieee1609/keys.ts';
import { CURVE } from './curves.ts';

export interface PrivateKey {
  readonly publicKey: PublicKey;
  /** ECDSA with the hash of the key's curve. */
  sign(input: Uint8Array): Signature;
}

/** `pem` is the key as a file's content: PKCS #8, which OpenSSL reads. */
export function generateKey(curve: Curve): { readonly key: PrivateKey; readonly pem: string } {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: CURVE[curve].opensslName });
  return { key: enclose(privateKey, curve), pem: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString() };
}

/** Null unless it is an unencrypted key in PEM on one of our curves. The cause is not told: it might quote the key. */
export function readKey(pem: Buffer): PrivateKey | null {
  try {
    // Without a passphrase, OpenSSL would ask the terminal for one.
    const key = createPrivateKey({ key: pem, format: 'pem', passphrase: '' });
    const curve = CURVES.find((name) => CURVE[name].opensslName === key.asymmetricKeyDetails?.namedCurve);
    return curve ? enclose(key, curve) : null;
  } catch {
    return null;
  }
}

function enclose(key: KeyObject, curve: Curve): PrivateKey {
  const { hash, opensslName } = CURVE[curve];
  // A SubjectPublicKeyInfo: a header, the algorithm with its length at byte 3, and a BIT STRING's three bytes.
  const info = createPublicKey(key).export({ format: 'der', type: 'spki' });
  const point = ECDH.convertKey(info.subarray(4 + info[3] + 3), opensslName, undefined, undefined, 'compressed');
  return {
    publicKey: { curve, point: point as Buffer },
    sign: (input) => ({ curve, rs: sign(hash, input, { key, dsaEncoding: 'ieee-p1363' }) }),
  };
}
