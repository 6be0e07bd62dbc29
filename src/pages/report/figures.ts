// Marks the best of several lengths, and those that are not to be trusted.
import { el } from '../common/dom.ts';
import { length } from '../format.ts';

/** In bold if it has a rival, and none is smaller. `rivalsM` has itself too, and null for any that is flagged. */
export function best(valueM: number | null, rivalsM: readonly (number | null)[]): HTMLElement {
  const isBest =
    valueM !== null &&
    rivalsM.every((otherM) => otherM === null || length(otherM) === length(valueM) || otherM > valueM) &&
    rivalsM.length > 1;
  return el(isBest ? 'b' : 'span', length(valueM));
}

export function flagged(text: string, why: string): HTMLElement {
  const element = el('span.warning', `! ${text}`);
  element.title = why;
  return element;
}
