// The byte cursor that all layers of a frame share. Each layer reads its header and narrows `end` to its payload.

/** A read past the end gives zero and sets `overrun`, so a layer checks once, after its header. */
export class ByteCursor {
  readonly bytes: Uint8Array;
  at = 0;
  end: number;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.end = bytes.length;
  }

  get overrun(): boolean {
    return this.at > this.end;
  }

  skip(count: number): void {
    this.at += count;
  }

  /** Skips to the next multiple of `size`, a power of two, counted from `origin`. */
  align(size: number, origin = 0): void {
    this.at += (origin - this.at) & (size - 1);
  }

  /** Ends the readable part `length` bytes from here. False if fewer are left. */
  narrow(length: number): boolean {
    if (this.at + length > this.end) return false;
    this.end = this.at + length;
    return true;
  }

  u8(): number {
    const at = this.at++;
    return at < this.end ? this.bytes[at] : 0;
  }

  u16(): number {
    const { bytes, at } = this;
    this.at = at + 2;
    return this.overrun ? 0 : (bytes[at] << 8) | bytes[at + 1];
  }

  u32(): number {
    return this.u16() * 0x10000 + this.u16();
  }

  u48(): number {
    return this.u16() * 0x100000000 + this.u32();
  }

  u16le(): number {
    const { bytes, at } = this;
    this.at = at + 2;
    return this.overrun ? 0 : bytes[at] | (bytes[at + 1] << 8);
  }

  i32le(): number {
    return this.u16le() | (this.u16le() << 16);
  }
}
