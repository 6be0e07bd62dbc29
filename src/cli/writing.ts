// Turns a failure to write a command's result into one line that names the file and the cause.
import { InputError } from '../../drivers/errors.ts';
import { causeOf } from '../../drivers/files/chunks.ts';

export function writing(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
  }
}
