// The moment of the drive that the report's panels are showing.
import type { Moment } from '../report-data.ts';

export class Cursor {
  readonly #moments: readonly Moment[];
  readonly #listeners: (() => void)[] = [];
  #index = 0;

  constructor(moments: readonly Moment[]) {
    this.#moments = moments;
  }

  get index(): number {
    return this.#index;
  }

  get moment(): Moment {
    return this.#moments[this.#index];
  }

  onMove(listener: () => void): void {
    this.#listeners.push(listener);
  }

  moveTo(index: number): void {
    this.#index = index;
    for (const listener of this.#listeners) listener();
  }

  /** Moves to the moment that costs least. */
  seek(cost: (moment: Moment) => number): void {
    const costs = this.#moments.map(cost);
    this.moveTo(costs.reduce((best, value, index) => (value < costs[best] ? index : best), 0));
  }
}
