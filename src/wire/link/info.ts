// What the layers below GeoNetworking say about a frame. Each layer fills in what it knows.

export class LinkInfo {
  /** The station whose radio sent this very frame, in 48 bits. Zero if no layer names it. */
  mac = 0;
  /** That station passed on another's frame. */
  relayed = false;
  rssiDbm: number | null = null;
  frequencyMhz: number | null = null;
  /** The capturing unit sent the frame itself. */
  transmitted = false;
  endsInFcs = false;
  damaged = false;
  /** The 802.11 header is padded to a multiple of four bytes. */
  padded = false;

  /** Keeps the strongest. Drivers write 0 or their most negative number when they measured nothing. */
  notePower(powerDbm: number): void {
    if (powerDbm > (this.rssiDbm ?? -128) && powerDbm < 0) this.rssiDbm = powerDbm;
  }
}
