// An even sample of a stream of unknown length, in bounded memory.

export class Thinned<T> {
  items: T[] = [];
  readonly #limit: number;
  #stride = 1;
  #offered = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  offer(item: T): void {
    if (this.#offered++ % this.#stride !== 0) return;
    this.items.push(item);
    if (this.items.length <= this.#limit) return;
    this.items = this.items.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }
}
