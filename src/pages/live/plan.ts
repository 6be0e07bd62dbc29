// The plan of the live page: our car, its fixes and trail, the neighbours and the links, with a close-up of the car.
import type { Verdict } from '../../positioning/measurement.ts';
import type { MapEntry } from '../../runtime/report.ts';
import { STATION_TYPE } from '../../wire/cam/cam.ts';
import { button, card, el, fill } from '../common/dom.ts';
import { length } from '../common/format.ts';
import type { Camera, Pen, Size } from '../common/pen.ts';
import { PlanView } from '../common/plan-view.ts';
import { legendKey, type Point, type Style, VERDICTS } from '../common/symbols.ts';
import { FollowCamera } from './camera.ts';
import type { History } from './history.ts';
import type { Panel, View } from './panel.ts';

const TRAIL: Style = { ink: 'own', opacity: 0.55, widthPx: 2 };
const FIX: Style = { ink: 'fix', opacity: 0.75 };
/** In a crowd, the links to all beyond these would hide everything else. */
const NEAREST_WITH_DETAIL = 16;
const MIN_CLOSE_UP_REACH_M = 6;

export function planPanel(view: View): Panel {
  const camera = new FollowCamera();
  const plan = new PlanView({
    name: 'Plan of our car and its neighbours',
    aim: (size) => camera.aim(view.history, size),
    paint: (pen) => paintTraffic(pen, view.history),
  });
  const closeUp = new PlanView({
    name: 'Close-up of our car',
    aim: (size) => aimClose(view.history, size, camera.upDeg),
    paint: (pen) => {
      paintPast(pen, view.history, 3);
      paintCar(pen, view.history);
    },
  });
  const turn = button('North up', 'Switch between north up and along the road', () => {
    fill(turn, camera.turn() ? 'Along road' : 'North up');
    update();
  });
  closeUp.element.classList.add('close-up');
  closeUp.element.append(el('span.label', 'Close-up'));
  plan.addControls(turn).element.append(closeUp.element);
  const legend = el(
    'div.legend',
    legendKey('our car', { ink: 'own' }, 'arrow'),
    legendKey('trail', TRAIL, 'line'),
    legendKey('raw fixes', FIX, 'plus'),
    legendKey('95 % ellipses', { ink: 'own', opacity: 0.25 }, 'dot'),
    ...Object.values(VERDICTS).map((verdict) => legendKey(verdict.name, verdict, 'line')),
  );
  const element = card('plan', 'Plan', legend, plan.element);
  const update = (): void => {
    element.classList.toggle('empty', view.history.place === null);
    plan.draw();
    closeUp.draw();
  };
  return { element, update };
}

/** The scale goes in doublings, so that the ellipse is seen to grow. */
function aimClose({ place, moments }: History, { width, height }: Size, upDeg: number): Camera | null {
  const ellipseM = moments.items.at(-1)?.ellipseM ?? 0;
  const reachM = MIN_CLOSE_UP_REACH_M * 2 ** Math.max(0, Math.ceil(Math.log2(ellipseM / MIN_CLOSE_UP_REACH_M)));
  return place && { centre: place, pxPerM: (0.45 * Math.min(width, height)) / reachM, upDeg };
}

function paintTraffic(pen: Pen, history: History): void {
  const car = pen.at(pen.camera.centre);
  pen.rangeRings(car);
  paintPast(pen, history, 2.5);
  const isNotable = (entry: MapEntry): boolean =>
    entry.verdict === 'fused' || (entry.verdict === 'rejected' && pen.shows(placeOf(pen, entry)));
  const neighbours = history.map
    .filter((entry, rank) => rank < NEAREST_WITH_DETAIL || isNotable(entry))
    .map((entry) => ({ entry, at: placeOf(pen, entry) }))
    .filter(({ at }) => Number.isFinite(at.x + at.y));
  const withVerdicts = (...verdicts: Verdict[]): typeof neighbours =>
    verdicts.flatMap((verdict) => neighbours.filter(({ entry }) => entry.verdict === verdict));

  for (const { entry, at } of withVerdicts('passed-over', 'rejected', 'fused')) {
    // Links that leave the view are many, and run over the nearer cars.
    pen.line([car, pen.towards(car, at)], { ...VERDICTS[entry.verdict], opacity: pen.shows(at) ? 0.75 : 0.3 });
  }
  for (const entry of history.map) paintNeighbour(pen, entry);
  paintCar(pen, history);
  for (const { entry, at } of withVerdicts('rejected', 'fused', 'passed-over')) {
    if (entry.verdict !== 'rejected' && !pen.shows(at)) continue;
    pen.label(pen.towards(car, at), labelOf(entry, pen.shows(at)), entry.verdict);
  }
}

function placeOf(pen: Pen, { lat, lon }: { lat: number; lon: number }): Point {
  return pen.at({ latDeg: lat, lonDeg: lon });
}

function paintPast(pen: Pen, { moments, fixes }: History, fixRadiusPx: number): void {
  pen.line(
    moments.items.map(({ place }) => place && pen.at(place)),
    TRAIL,
  );
  for (const fix of fixes.items) {
    const at = placeOf(pen, fix);
    if (pen.shows(at)) pen.mark(at, 'plus', FIX, fixRadiusPx);
  }
}

function paintCar(pen: Pen, { track, headingDeg }: History): void {
  const at = pen.at(pen.camera.centre);
  if (track?.cov) pen.ellipse(at, track.cov, 'own', 0.18);
  pen.vehicle(at, track?.mode === 'lost' ? 'lost' : 'own', 9, headingDeg);
  if (track?.mode === 'lost') pen.label(at, 'last known position', 'lost');
}

function paintNeighbour(pen: Pen, entry: MapEntry): void {
  const at = placeOf(pen, entry);
  if (!pen.shows(at)) return;
  pen.ellipse(at, entry.cov, entry.verdict, 0.07);
  if (entry.stationType === STATION_TYPE.roadSideUnit) pen.mark(at, 'square', VERDICTS[entry.verdict], 7);
  else pen.vehicle(at, entry.verdict, 6.5, entry.heading);
}

/** The last digits of an id are enough to find its row in the table. */
function labelOf({ stationId, verdict, reason, distanceM }: MapEntry, inView: boolean): string {
  const words = [VERDICTS[verdict].glyph, String(stationId).slice(-4)];
  if (verdict === 'rejected' && reason) words.push(reason);
  if (!inView) words.push(`(${length(distanceM)})`);
  return words.join(' ');
}
