// The [gnss] keys that shape how sentences become fixes and time.
import * as z from 'zod';

export const gnssSchema = z.strictObject({
  /** On each axis, for a receiver that gives neither GST nor HDOP. */
  defaultSigmaM: z.number().min(0.01).max(1000).default(5),
});
