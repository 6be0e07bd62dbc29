// A failure's cause in plain words.
import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../../drivers/errors.ts';

/** "permission denied" for a system error, without its code, call and path. */
export function causeOf(error: unknown): string {
  // A host with several addresses fails once for each.
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  const errno = (error as NodeJS.ErrnoException | null)?.errno;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? messageOf(error);
}
