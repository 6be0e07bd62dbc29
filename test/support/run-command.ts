// Runs one of the commands in this process, which is many times cheaper than starting it. Do not use it for `run`,
// `replay` or `report`, whose V8 flags would stay set for the test files that follow.
import { Command } from 'commander';
import { vi } from 'vitest';

/** Rejects with what the command throws. */
export async function runCommand(define, args) {
  const result = { stdout: '', stderr: '', exitCode: 0 };
  const spies = ['stdout', 'stderr'].map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text, onWritten) => {
      result[name] += Buffer.from(text).toString();
      if (typeof onWritten === 'function') onWritten();
      return true;
    }),
  );
  try {
    const command = new Command().exitOverride();
    define(command);
    await command.parseAsync(args, { from: 'user' });
    return { ...result, exitCode: process.exitCode ?? 0 };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
}
