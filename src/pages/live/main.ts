// The entry of the live page: feeds the history, and redraws the panels while the page is in view.
import { el } from '../common/dom.ts';
import { Feed } from './feed.ts';
import { healthPanel } from './health.ts';
import { History } from './history.ts';
import { neighboursPanel } from './neighbours.ts';
import type { View } from './panel.ts';
import { planPanel } from './plan.ts';
import { accuracyPanel, channelPanel } from './plots.ts';
import { statusPanel } from './status.ts';

/** The plan follows every step, but figures that change faster than this cannot be read. */
const REFRESH_MS = 500;

const view: View = { history: new History(), hello: null, health: null };
let planIsDue = false;
let panelsAreDue = true;

const feed = new Feed({
  hello(hello): void {
    view.hello = hello;
  },
  health(health): void {
    view.health = health;
    panelsAreDue = true;
  },
  step(step): void {
    if (!view.history.continuesWith(step)) view.history = new History();
    view.history.add(step);
    panelsAreDue = true;
    // A hidden page gets no frames, so more than one request would pile up.
    if (!planIsDue) requestAnimationFrame(drawPlan);
    planIsDue = true;
  },
});

const status = statusPanel(view, feed);
const plan = planPanel(view);
const panels = [accuracyPanel(view), channelPanel(view), neighboursPanel(view), healthPanel(view)];

function drawPlan(): void {
  planIsDue = false;
  plan.update();
}

function refresh(): void {
  status.update();
  if (document.hidden || !panelsAreDue) return;
  panelsAreDue = false;
  for (const panel of panels) panel.update();
}

document.body.append(status.element, el('main', plan.element, ...panels.map(({ element }) => element)));
drawPlan();
refresh();
setInterval(refresh, REFRESH_MS);
document.addEventListener('visibilitychange', refresh);
