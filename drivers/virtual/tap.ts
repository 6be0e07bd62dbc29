// A tap interface. One write is one frame received and one read is one frame sent, so boundaries hold at any rate.
import { closeSync, openSync, read, writeFileSync, writeSync } from 'node:fs';
import { ioctl, runTool } from './tools.ts';

const TUNSETIFF = '0x400454ca';
const TUNSETLINK = '0x400454cd';
const IFF_TAP_AND_NO_PI = 0x1002;
const ARPHRD_IEEE80211_RADIOTAP = 803;
const IFREQ_BYTES = 40;
const IFREQ_FLAGS_OFFSET = 16;
/** Above any frame that the interface's MTU lets through. */
const READ_BYTES = 4096;

export class Tap {
  readonly #name: string;
  readonly #radiotap: boolean;
  readonly #onFrame: (frame: Uint8Array) => void;
  #fd: number | null = null;

  constructor(name: string, radiotap: boolean, onFrame: (frame: Uint8Array) => void) {
    this.#name = name;
    this.#radiotap = radiotap;
    this.#onFrame = onFrame;
  }

  async create(): Promise<void> {
    if (this.#fd !== null) return;
    const request = Buffer.alloc(IFREQ_BYTES);
    request.write(this.#name);
    request.writeUInt16LE(IFF_TAP_AND_NO_PI, IFREQ_FLAGS_OFFSET);
    const fd = openSync('/dev/net/tun', 'r+');
    await ioctl(fd, `ioctl-bin=${TUNSETIFF}:x${request.toString('hex')}`);
    if (this.#radiotap) await ioctl(fd, `ioctl-int=${TUNSETLINK}:${ARPHRD_IEEE80211_RADIOTAP}`);
    this.#silenceIpv6();
    this.#fd = fd;
    this.#read(fd, Buffer.alloc(READ_BYTES));
    await this.up();
  }

  async remove(): Promise<void> {
    if (this.#fd === null) return;
    this.#fd = null;
    await runTool('ip', ['link', 'delete', this.#name]);
  }

  up(): Promise<void> {
    return runTool('ip', ['link', 'set', this.#name, 'up']);
  }

  down(): Promise<void> {
    return runTool('ip', ['link', 'set', this.#name, 'down']);
  }

  write(frame: Uint8Array): void {
    try {
      if (this.#fd !== null) writeSync(this.#fd, frame);
    } catch {
      // The link is down, or the frame is shorter than the kernel allows: lost, as on the air.
    }
  }

  /** Removing the interface fails the waiting read, and only then is the descriptor free to close. */
  #read(fd: number, buffer: Buffer): void {
    read(fd, buffer, 0, buffer.length, null, (error, length) => {
      if (error) return closeSync(fd);
      this.#onFrame(buffer.subarray(0, length));
      this.#read(fd, buffer);
    });
  }

  /** Keeps the kernel's own router solicitations off the link. */
  #silenceIpv6(): void {
    try {
      writeFileSync(`/proc/sys/net/ipv6/conf/${this.#name}/disable_ipv6`, '1');
    } catch {
      // This kernel or link type has no IPv6.
    }
  }
}
