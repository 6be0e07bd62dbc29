// A serial device that can be unplugged: a pseudo-terminal behind a fixed path, as udev gives a USB receiver.
import { closeSync, constants, openSync, readFileSync, rmSync, symlinkSync, writeSync } from 'node:fs';
import { ioctl, runTool } from './tools.ts';

const TIOCSPTLCK = '0x40045431';

export class VirtualSerial {
  /** What the unit under test opens. */
  readonly path: string;
  #masterFd: number | null = null;

  constructor(path: string) {
    this.path = path;
  }

  async plug(): Promise<void> {
    if (this.#masterFd !== null) return;
    const fd = openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
    try {
      await ioctl(fd, `ioctl-intp=${TIOCSPTLCK}:0`);
      const terminal = `/dev/pts/${/tty-index:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1]}`;
      await runTool('stty', ['-F', terminal, 'raw', '-echo']);
      symlinkSync(terminal, this.path);
      this.#masterFd = fd;
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  unplug(): void {
    if (this.#masterFd === null) return;
    rmSync(this.path, { force: true });
    closeSync(this.#masterFd);
    this.#masterFd = null;
  }

  /** As on a wire, the bytes are lost if the device is unplugged or its reader has let the buffer fill. */
  write(bytes: Uint8Array | string): void {
    if (this.#masterFd === null) return;
    try {
      writeSync(this.#masterFd, Buffer.from(bytes));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    }
  }
}
