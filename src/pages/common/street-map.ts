// The street map under a page's plans. Tiles tell their server where the car is, so none is asked for until the reader
// turns the map on, and that choice is never remembered.
import type { StreetMapSettings } from '../settings.ts';
import { button, el, fill } from './dom.ts';
import type { Pen } from './pen.ts';
import type { Point } from './symbols.ts';
import { northWestOf, type Tile, tilesAround, tileUrl, zoomFor } from './tiles.ts';

/** A few screens' worth. The browser's own cache has the rest. */
const MAX_HELD_TILES = 400;
/** A car's connection comes and goes. */
const RETRY_MS = 30_000;
/** From this zoom on, a tile's fourth corner is within a pixel of where the other three put it. */
const FIRST_FLAT_ZOOM = 12;
const PIECES_A_SIDE = 8;

interface Held {
  readonly image: HTMLImageElement;
  failedAtMs: number | null;
}

export class StreetMap {
  readonly #settings: StreetMapSettings;
  /** By address, the longest unused first. */
  readonly #held = new Map<string, Held>();
  readonly #listeners: (() => void)[] = [];
  #isOn = false;
  #isDue = false;

  constructor(settings: StreetMapSettings) {
    this.#settings = settings;
  }

  get isOn(): boolean {
    return this.#isOn;
  }

  /** It was turned on or off, or tiles have come. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Null if no server is configured. */
  toggle(): HTMLElement | null {
    if (!this.#settings.tiles) return null;
    const label = `Street map: loads tiles from ${this.#host}, which then knows where the car is`;
    const toggle = button('Street map', label, () => {
      this.#isOn = !this.#isOn;
      toggle.setAttribute('aria-pressed', String(this.#isOn));
      this.#changed();
    });
    toggle.setAttribute('aria-pressed', 'false');
    return toggle;
  }

  /** Draws what has come of the pen's view, asks for the rest, and says in `credit` whose map it is. */
  paint(context: CanvasRenderingContext2D, pen: Pen, credit: HTMLElement): void {
    const { width, height } = pen.size;
    const corners = [0, width].flatMap((x) => [0, height].map((y) => pen.placeAt({ x, y })));
    const zoom = zoomFor(pen.camera.pxPerM, corners[0].latDeg, this.#settings.maxZoom);
    const tiles = tilesAround(corners, zoom);
    const wanted = tiles.map((tile) => this.#fetch(tile));
    // What is held from the zoom before stands in, so that the map does not blink.
    const standIns = wanted.every(isLoaded) ? [] : [zoom - 1, zoom + 1].flatMap((z) => tilesAround(corners, z));
    for (const tile of [...standIns, ...tiles]) {
      const held = this.#held.get(tileUrl(this.#settings.tiles, tile));
      if (held && isLoaded(held)) drawTile(context, pen, tile, held.image);
    }
    const hasFailed = wanted.length > 0 && wanted.every(({ failedAtMs }) => failedAtMs !== null);
    const hint = location.protocol === 'file:' ? '; some servers refuse a page that is opened as a file' : '';
    fill(credit, hasFailed ? el('b.rejected', `No map from ${this.#host}${hint}`) : this.#settings.attribution);
  }

  get #host(): string {
    return new URL(this.#settings.tiles).host;
  }

  #fetch(tile: Tile): Held {
    const url = tileUrl(this.#settings.tiles, tile);
    const known = this.#held.get(url);
    const held = known && performance.now() - (known.failedAtMs ?? Infinity) < RETRY_MS ? known : this.#load(url);
    this.#held.delete(url);
    this.#held.set(url, held);
    const [oldest] = this.#held.keys();
    if (this.#held.size > MAX_HELD_TILES) this.#held.delete(oldest);
    return held;
  }

  #load(url: string): Held {
    const held: Held = { image: new Image(), failedAtMs: null };
    held.image.onload = () => this.#changed();
    held.image.onerror = () => {
      held.failedAtMs = performance.now();
      this.#changed();
    };
    held.image.src = url;
    return held;
  }

  #changed(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      for (const listener of this.#listeners) listener();
    });
  }
}

function isLoaded({ image }: Held): boolean {
  return image.complete && image.naturalWidth > 0;
}

/** Three corners place a small patch. Over many kilometres the projections bend apart, so a tile goes in pieces. */
function drawTile(context: CanvasRenderingContext2D, pen: Pen, { z, x, y }: Tile, image: HTMLImageElement): void {
  const pieces = z < FIRST_FLAT_ZOOM ? PIECES_A_SIDE : 1;
  const [width, height] = [image.naturalWidth / pieces, image.naturalHeight / pieces];
  const corner = (column: number, row: number): Point =>
    pen.at(northWestOf({ z, x: x + column / pieces, y: y + row / pieces }));
  for (let piece = 0; piece < pieces ** 2; piece++) {
    const [column, row] = [piece % pieces, Math.floor(piece / pieces)];
    const [origin, east, south] = [corner(column, row), corner(column + 1, row), corner(column, row + 1)];
    // A pixel of overlap hides the seams.
    const side = 1 + 1 / Math.hypot(east.x - origin.x, east.y - origin.y);
    context.save();
    context.transform(east.x - origin.x, east.y - origin.y, south.x - origin.x, south.y - origin.y, origin.x, origin.y);
    context.drawImage(image, column * width, row * height, width, height, 0, 0, side, side);
    context.restore();
  }
}
