// The road as the trails of other cars show it: its direction, its line, and how they changed speed on it.
import { type Kalman, Row } from '../kalman.ts';
import { EAST, EAST_VELOCITY, length, NORTH, NORTH_VELOCITY } from '../kinematics.ts';
import { type Measurement, ownMeasurement } from '../measurement.ts';
import { wrapRad } from '../plane.ts';
import { SWAY } from './states.ts';
import { OWN_WILL } from './traffic.ts';
import type { Stretch, Trails } from './trails.ts';
import type { Vehicle } from './vehicle.ts';

/** Trails this near are on our road: three lanes and the errors of both; for oncoming cars, a central reserve too. */
const OWN_SIDE_M = 14;
const OTHER_SIDE_M = 25;
/** A trail at a greater angle to us is on another road. */
const MAX_ANGLE_RAD = 0.35;
const MIN_SPEED_MPS = 2;
/** The direction is held tightly, as a noise density. Its errors last, so they count as sway instead. */
const DIRECTION_NOISE_RAD2_S = 7e-6;
/** The spread across the road that one trail's lane changes cause, and that any number of trails leave. */
const TRAIL_NOISE_M2_PER_S = 0.3;
const MIN_TRAIL_NOISE_M2_PER_S = 0.02;
/** How long trails that part from each other stay apart. */
const PARTING_S = 2;
/** With GNSS, we have left the trails once we cross them this fast, or have lately crossed this much of them. */
const MAX_CROSSING_MPS = 2.2;
const MAX_CROSSED_M = 4;
const CROSSED_MEMORY_S = 4;
const RAMP_S = 30;
/** We may be this far outside the outermost trail; farther if there are few. */
const LINE_MARGIN_M = 4;
const LONE_TRAIL_MARGIN_M = 8;
const LINE_NOISE_M2_S = 9;
const GATE = 9;

/** The trails at one place, against our heading. */
export interface RoadView {
  readonly headingRad: number;
  readonly noiseM2PerS: number;
  readonly accelerationMps2: number;
  /** How far we are to the left of the trails on our side, beyond the margin. */
  readonly outsideM: number;
}

export class RoadFollower {
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  #crossedM = 0;
  #hasLeft = false;
  /** Since we last had a trail abreast of us. */
  #unseenS = 0;
  /** How far outside the trails GNSS last saw us. That much is our lane, and no error. */
  #allowedOutsideM = 0;

  constructor(kalman: Kalman, vehicle: Vehicle) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
  }

  get hasLeft(): boolean {
    return this.#hasLeft;
  }

  /** GNSS has lately shown us leaving the trails, so sharp bends and braking may follow. */
  get isOnRamp(): boolean {
    return this.#hasLeft && this.#unseenS < RAMP_S;
  }

  view(trails: Trails, isBelieved: (stretch: Stretch) => boolean): RoadView | null {
    const { x } = this.#kalman;
    const { speedMps, headingRad } = this.#vehicle;
    if (speedMps < MIN_SPEED_MPS) return null;
    const angles: number[] = [];
    const pathAngles: number[] = [];
    const offsetsM: number[] = [];
    let accelerationsMps2 = 0;
    let accelerations = 0;
    for (const { stretch, headingRad: trailRad, leftM } of trails.passing(x[EAST], x[NORTH], OTHER_SIDE_M)) {
      const oncoming = Math.abs(wrapRad(trailRad - headingRad)) > Math.PI / 2;
      const angleRad = wrapRad(trailRad - headingRad + (oncoming ? Math.PI : 0));
      if (Math.abs(angleRad) > MAX_ANGLE_RAD || (!oncoming && Math.abs(leftM) > OWN_SIDE_M)) continue;
      if (!isBelieved(stretch)) continue;
      (stretch.speedsMps ? angles : pathAngles).push(angleRad);
      if (oncoming) continue;
      offsetsM.push(leftM);
      if (!stretch.speedsMps) continue;
      const [fromMps, toMps] = stretch.speedsMps;
      accelerationsMps2 += ((toMps - fromMps) * speedMps) / length(stretch.runEastM, stretch.runNorthM);
      accelerations++;
    }
    // Headings are finer than the chords of a path history.
    const used = angles.length > 0 ? angles : pathAngles;
    if (used.length === 0) return null;
    const angleRad = median(used);
    const partingMps = speedMps * median(used.map((angle) => Math.abs(angle - angleRad)));
    const scatterM2PerS = TRAIL_NOISE_M2_PER_S + 2 * PARTING_S * partingMps ** 2;
    return {
      headingRad: headingRad + angleRad,
      noiseM2PerS: MIN_TRAIL_NOISE_M2_PER_S + scatterM2PerS / used.length,
      accelerationMps2: accelerationsMps2 / (accelerations + OWN_WILL),
      outsideM: outsideM(offsetsM),
    };
  }

  fuse(view: RoadView | null, timeMs: number, dtS: number, hasGnss: boolean, log: Measurement[]): void {
    const kalman = this.#kalman;
    const { east, north, speedMps, headingRad } = this.#vehicle;
    this.#crossedM *= Math.exp(-dtS / CROSSED_MEMORY_S);
    this.#unseenS = view ? 0 : this.#unseenS + dtS;
    if (!view) return;
    const angleRad = wrapRad(view.headingRad - headingRad);
    if (hasGnss) {
      const crossingMps = kalman.x[SWAY] - speedMps * angleRad;
      this.#crossedM += crossingMps * dtS;
      const share = Math.max(Math.abs(crossingMps) / MAX_CROSSING_MPS, Math.abs(this.#crossedM) / MAX_CROSSED_M);
      this.#hasLeft = share > (this.#hasLeft ? 0.5 : 1);
      this.#allowedOutsideM = view.outsideM;
    }
    const row = new Row().add(EAST_VELOCITY, -north / speedMps).add(NORTH_VELOCITY, east / speedMps);
    const noiseRad2 = DIRECTION_NOISE_RAD2_S / dtS;
    const varianceRad2 = kalman.covariance(row) + noiseRad2;
    const testRatio = (angleRad * angleRad) / varianceRad2 / GATE;
    const reason = this.#hasLeft ? 'left-the-road' : null;
    log.push(ownMeasurement(timeMs, 'road-direction', angleRad, varianceRad2, testRatio, reason));
    if (this.#hasLeft) return;
    // A surprise is a sharp bend, unless GNSS is there to show what we really do.
    if (testRatio > 1 && !hasGnss)
      this.#vehicle.admitManoeuvre(-north * speedMps * angleRad, east * speedMps * angleRad, dtS);
    kalman.update(row, angleRad, testRatio > 1 && hasGnss ? noiseRad2 * testRatio * GATE : noiseRad2);
    if (!hasGnss) this.#keepToLine(view, timeMs, dtS, log);
  }

  #keepToLine({ outsideM }: RoadView, timeMs: number, dtS: number, log: Measurement[]): void {
    const beyondM =
      outsideM * this.#allowedOutsideM > 0 ? Math.abs(outsideM) - Math.abs(this.#allowedOutsideM) : Math.abs(outsideM);
    if (beyondM <= 0) return;
    const row = new Row().add(EAST, -this.#vehicle.north).add(NORTH, this.#vehicle.east);
    const innovationM = -Math.sign(outsideM) * beyondM;
    const varianceM2 = this.#kalman.covariance(row) + LINE_NOISE_M2_S / dtS;
    log.push(ownMeasurement(timeMs, 'road-line', innovationM, varianceM2, null));
    this.#kalman.update(row, innovationM, LINE_NOISE_M2_S / dtS);
  }
}

function outsideM(offsetsM: readonly number[]): number {
  if (offsetsM.length === 0) return 0;
  const marginM = LINE_MARGIN_M + LONE_TRAIL_MARGIN_M / offsetsM.length;
  return Math.max(0, Math.min(...offsetsM) - marginM) + Math.min(0, Math.max(...offsetsM) + marginM);
}

function median(values: number[]): number {
  values.sort((a, b) => a - b);
  return (values[values.length >> 1] + values[(values.length - 1) >> 1]) / 2;
}
