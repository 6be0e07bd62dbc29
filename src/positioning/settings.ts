// The settings of the four stages and their models.
import * as z from 'zod';

export const PROFILES = ['road', 'paper'] as const;
export const SELECTIONS = ['mcrlb', 'nn', 'random', 'all', 'none'] as const;

export const positioningSchema = z.strictObject({
  profile: z.enum(PROFILES).default('road'),
  select: z.enum(SELECTIONS).default('mcrlb'),
  /** The `road` profile's channel: what `peerfix calibrate` fits. */
  channel: z
    .strictObject({
      pathLossExponent: z.number().min(1).max(6).default(2),
      referencePowerDbm: z.number().min(-100).max(30).default(-31),
      shadowingDb: z.number().min(0.1).max(20).default(4.8),
      shadowingTimeS: z.number().min(0).max(60).default(1),
      senderGainDb: z.number().min(0).max(30).default(7),
    })
    .prefault({}),
});

export type PositioningSettings = z.output<typeof positioningSchema>;
