// The [security] keys.
import * as z from 'zod';

export const securitySchema = z.strictObject({
  /** Which CAMs are used: `any` whose signature is not found wrong, only `signed` ones, or only `trusted` ones. */
  policy: z.enum(['any', 'signed', 'trusted']).default('any'),
  /** A folder of certificates, trust lists and revocation lists, as `.oer` files. */
  trust: z.string().min(1).optional(),
  /** The work that a step may spend on signatures, counted in checks of one NIST P-256 signature. */
  checksPerStep: z.int().min(20).max(100_000).default(80),
});

export type SecuritySettings = z.output<typeof securitySchema>;
