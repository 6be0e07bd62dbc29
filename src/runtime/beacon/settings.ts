// The [beacon] keys.
import * as z from 'zod';

export const beaconSchema = z.strictObject({});
