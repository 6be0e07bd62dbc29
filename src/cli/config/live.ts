// The keys that only the live service reads: its devices, its log and its recording.
import * as z from 'zod';

export const liveSchema = z.strictObject({});
