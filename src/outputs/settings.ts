// The keys that switch outputs on.
import * as z from 'zod';

export const outputsSchema = z.strictObject({});
