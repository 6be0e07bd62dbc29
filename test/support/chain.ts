// A root, an authority and a ticket with their keys, in memory.
import { Credential } from '../../src/security/credential.ts';
import { authorityGrant, rootGrant, ticketGrant } from '../../src/security/grants.ts';
import { generateKey } from '../../src/security/private-key.ts';
import { itsTimeMs } from '../../src/wire/its-time.ts';

/** In ITS time. A chain is valid for 400 days from here. */
export const CHAIN_START_MS = itsTimeMs(Date.UTC(2026, 0, 1));
const VALIDITY = { startMs: CHAIN_START_MS, endMs: CHAIN_START_MS + 400 * 86_400_000 };

export function chainOf({ curve = 'nistP256', ticketCurve = curve } = {}) {
  const root = Credential.selfSigned(rootGrant('test root', VALIDITY), generateKey(curve).key);
  const authority = root.issue(authorityGrant('test authority', VALIDITY), generateKey(curve).key);
  const newTicket = (validity = VALIDITY) => authority.issue(ticketGrant(validity), generateKey(ticketCurve).key);
  return { root, authority, ticket: newTicket(), newTicket };
}
