// The vehicle's motion: a speed and a turn rate along the road, and a sway across it.
import { clamp } from '../clamp.ts';
import { type Kalman, Row } from '../kalman.ts';
import { EAST, EAST_VELOCITY, length, NORTH, NORTH_VELOCITY, predict } from '../kinematics.ts';
import type { Estimate } from '../profile.ts';
import type { Shift } from '../shift.ts';
import { ramp } from './drift.ts';
import { addMotionNoise, CRAWL_MPS, type Guidance, MIN_RADIUS_M, MOTORWAY_MPS } from './motion-noise.ts';
import { ACCELERATION, MOTION_STATES, SWAY, TURN_RATE } from './states.ts';
import { DrivingStyle } from './style.ts';

/** By the time that the ranges show a departure, we have been this far off the predicted velocity for this long. */
const DEPARTURE_MPS = 7;
const DEPARTURE_S = 3.5;
const DEPARTURE_MPS2 = 1;
/** A larger change of direction in one update is no turn, but a new guess at the velocity. */
const MIN_SMALL_TURN_COS = 0.95;
/** We may start in a motorway's bend. */
const FIRST_TURN_RATE_RAD_PER_S = 0.03;
/** A surprise has been building up for at least this long. */
const MIN_MANOEUVRE_S = 0.5;

export class Vehicle {
  /** The road's direction as a unit vector, held while we stand. */
  east = 1;
  north = 0;
  /** Of the speed, for those who predict us. */
  noiseM2PerS3 = 1;
  readonly #kalman: Kalman;
  readonly #style = new DrivingStyle();
  #guidedMps2 = 0;
  #outageS = 0;

  constructor(kalman: Kalman) {
    this.#kalman = kalman;
    kalman.reset(ACCELERATION, 0, this.#style.accelerationVariance);
    kalman.reset(TURN_RATE, 0, FIRST_TURN_RATE_RAD_PER_S ** 2);
    this.#face();
  }

  get speedMps(): number {
    return length(this.#kalman.x[EAST_VELOCITY], this.#kalman.x[NORTH_VELOCITY]);
  }

  get headingRad(): number {
    return Math.atan2(this.north, this.east);
  }

  get accelerationMps2(): number {
    return this.#kalman.x[ACCELERATION] + this.#guidedMps2;
  }

  get turnRateRadPerS(): number {
    return this.#kalman.x[TURN_RATE];
  }

  /** The vehicle's own velocity, east and north. */
  velocityRows(): [Row, Row] {
    return [
      new Row().add(EAST_VELOCITY, 1).add(SWAY, -this.north),
      new Row().add(NORTH_VELOCITY, 1).add(SWAY, this.east),
    ];
  }

  /** Without GNSS, the ranges say that we are doing something that neither the model nor the traffic foresaw. */
  admitDeparture(): void {
    for (const axis of [EAST, NORTH]) {
      const velocityVariance = ramp(this.speedMps, 0, MOTORWAY_MPS, DEPARTURE_MPS / 4, DEPARTURE_MPS) ** 2;
      this.#kalman.addCov(axis, axis, velocityVariance * DEPARTURE_S ** 2);
      this.#kalman.addCov(EAST_VELOCITY + axis, axis, velocityVariance * DEPARTURE_S);
      this.#kalman.addCov(EAST_VELOCITY + axis, EAST_VELOCITY + axis, velocityVariance);
    }
    this.#kalman.addCov(ACCELERATION, ACCELERATION, DEPARTURE_MPS2 ** 2);
  }

  predict(dtS: number, guidance: Guidance, hasGnss: boolean): void {
    this.#outageS = hasGnss ? 0 : this.#outageS + dtS;
    if (!hasGnss) this.#turnCovariance();
    this.#face();
    if (hasGnss) this.#style.observe(dtS, this.speedMps, this.headingRad);
    else this.#style.pause();
    const guidedMps = this.#style.follow(guidance.hintsMps);
    this.#guidedMps2 = guidedMps / dtS;
    this.#move(dtS, guidedMps, !hasGnss && guidance.trailNoiseM2PerS !== null);
    this.noiseM2PerS3 = addMotionNoise(this.#kalman, this.#style, guidance, dtS, this.#outageS);
    this.#face();
  }

  /** The velocity has changed by more than the noise allowed for: a manoeuvre has begun. */
  admitManoeuvre(eastMps: number, northMps: number, overS: number): void {
    const kalman = this.#kalman;
    const alongMps = eastMps * this.east + northMps * this.north;
    const acrossMps = northMps * this.east - eastMps * this.north;
    const spanS = Math.max(MIN_MANOEUVRE_S, overS);
    kalman.addAlong(EAST_VELOCITY, eastMps, northMps, 1);
    kalman.addAlong(EAST, eastMps, northMps, (overS / 2) ** 2);
    kalman.addCov(ACCELERATION, ACCELERATION, (alongMps / spanS) ** 2);
    kalman.addCov(TURN_RATE, TURN_RATE, (acrossMps / spanS / Math.max(this.speedMps, MIN_RADIUS_M)) ** 2);
  }

  /** The filter's state at `filterMs`, carried on to `timeMs` without changing the filter. */
  estimate(filterMs: number, timeMs: number, errorTimeS: number): Estimate {
    const kalman = this.#kalman;
    const rows = [new Row().add(EAST, 1), new Row().add(NORTH, 1), ...this.velocityRows()];
    const filterCov: number[] = [];
    for (let i = 0; i < 4; i++) {
      for (let j = 0; j < 4; j++) filterCov.push(j < i ? filterCov[4 * j + i] : kalman.covariance(rows[i], rows[j]));
    }
    const motion = { accelerationNoiseM2PerS3: this.noiseM2PerS3, meanVelocity: null };
    const filtered = { timeMs: filterMs, state: rows.map((row) => kalman.value(row)), cov: filterCov };
    const { state: straight, cov } = predict(filtered, motion, timeMs);

    const { accelerationMps2, turnRateRadPerS, east, north, speedMps } = this;
    const dtS = (timeMs - filterMs) / 1000;
    const alongMps = Math.max(-speedMps, accelerationMps2 * dtS);
    const leftMps = turnRateRadPerS * speedMps * dtS;
    const gainMps = [alongMps * east - leftMps * north, alongMps * north + leftMps * east];
    const state = straight.map((value, i) => value + gainMps[i % 2] * (i < EAST_VELOCITY ? dtS / 2 : 1));
    return { timeMs, state, cov, motion, errorTimeS, accelerationMps2, turnRateRadPerS };
  }

  shift(shift: Shift): void {
    [this.east, this.north] = shift.vector(this.east, this.north);
  }

  #face(): void {
    const { speedMps } = this;
    if (speedMps < CRAWL_MPS / 2) return;
    this.east = this.#kalman.x[EAST_VELOCITY] / speedMps;
    this.north = this.#kalman.x[NORTH_VELOCITY] / speedMps;
  }

  /**
   * Without Doppler the speed is far less sure than the heading. When an update turns the velocity, its ellipse must
   * turn too, or the next word on the heading would be taken for one on the speed.
   */
  #turnCovariance(): void {
    const { x } = this.#kalman;
    const { east, north, speedMps } = this;
    const cos = (x[EAST_VELOCITY] * east + x[NORTH_VELOCITY] * north) / speedMps;
    const sin = (x[NORTH_VELOCITY] * east - x[EAST_VELOCITY] * north) / speedMps;
    if (speedMps < CRAWL_MPS || cos < MIN_SMALL_TURN_COS) return;
    this.#kalman.transform(4, [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, cos, -sin, 0, 0, sin, cos]);
  }

  #move(dtS: number, guidedMps: number, onTrail: boolean): void {
    const { east, north, speedMps } = this;
    const { x } = this.#kalman;
    const maxTurnRate = speedMps / MIN_RADIUS_M;
    x[TURN_RATE] = clamp(x[TURN_RATE], -maxTurnRate, maxTurnRate);
    // Braking ends at a stop, not in reverse.
    const gainMps = Math.max(x[ACCELERATION] * dtS + guidedMps, -speedMps);
    if (gainMps === -speedMps) x[ACCELERATION] = 0;
    const cos = Math.cos(x[TURN_RATE] * dtS);
    const sin = Math.sin(x[TURN_RATE] * dtS);
    const fromEast = x[EAST_VELOCITY] + gainMps * east;
    const fromNorth = x[NORTH_VELOCITY] + gainMps * north;
    const toEast = cos * fromEast - sin * fromNorth;
    const toNorth = sin * fromEast + cos * fromNorth;
    x[EAST] += ((x[EAST_VELOCITY] + toEast) / 2 - x[SWAY] * north) * dtS;
    x[NORTH] += ((x[NORTH_VELOCITY] + toNorth) / 2 + x[SWAY] * east) * dtS;
    x[EAST_VELOCITY] = toEast;
    x[NORTH_VELOCITY] = toNorth;

    // On a trail, an error along the road stays along the road as it bends.
    const keep = onTrail ? cos : 1;
    const turn = onTrail ? sin : 0;
    const halfS2 = (dtS * dtS) / 2;
    // biome-ignore format: a matrix
    const f = [
      keep, -turn, dtS,    0,  east * halfS2, -toNorth * halfS2, -north * dtS,
      turn,  keep,   0,  dtS, north * halfS2,   toEast * halfS2,   east * dtS,
         0,     0, cos, -sin,     east * dtS,    -toNorth * dtS,            0,
         0,     0, sin,  cos,    north * dtS,      toEast * dtS,            0,
         0,     0,   0,    0,              1,                 0,            0,
         0,     0,   0,    0,              0,                 1,            0,
         0,     0,   0,    0,              0,                 0,            1,
    ];
    this.#kalman.transform(MOTION_STATES, f);
  }
}
