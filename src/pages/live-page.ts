// The page that the unit serves at `/`. It follows the event stream beside it.
import { buildPage, type Page } from './document.ts';

export function livePage(): Page {
  return buildPage('live', { connects: true });
}
