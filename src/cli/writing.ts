// Turns a failure to write a command's result into one line that names the file and the cause.
import { InputError, UsageError } from '../../drivers/errors.ts';
import { causeOf } from '../../drivers/files/chunks.ts';

export function writing<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
  }
}
