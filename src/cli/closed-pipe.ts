// Ends the command quietly when the reader of its output has had enough, as in `peerfix replay DRIVE | head`.
import { causeOf } from '../../drivers/files/chunks.ts';

let end: () => void = () => process.exit();

/** For a command that has files to finish: `handler` takes the place of the immediate exit. */
export function onClosedPipe(handler: () => void): void {
  end = handler;
}

export function watchStandardStreams(): void {
  let failed = false;
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (failed) return;
    failed = true;
    // A reader on a socket, as under Node's own spawn, resets it if it leaves text unread.
    if (error.code !== 'EPIPE' && error.code !== 'ECONNRESET') {
      process.stderr.write(`peerfix: cannot write standard output: ${causeOf(error)}\n`);
      process.exitCode = 1;
    }
    end();
  });
  // With nowhere left to report to, the results are still worth finishing.
  process.stderr.on('error', () => {});
}
