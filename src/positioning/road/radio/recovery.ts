// What the radio does where its ranges cannot simply be fused: it allows for a departure from the predicted motion, and
// it finds or checks a position by searching.

import { ramp } from '../../../base/numbers.ts';
import { GATES } from '../../filter/fusion.ts';
import type { Kalman } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { ACCELERATION, EAST, NORTH, SPEED, YAW } from '../../filter/states.ts';
import type { NeighbourReport } from '../../inputs.ts';
import { type AlternativeHypothesis, largestVariance, length, normalisedSquare } from '../../kinematics.ts';
import type { ControlStatus } from '../control-status.ts';
import type { VehicleModel } from '../motion/vehicle.ts';
import { DEPARTURE, DRIVING, SEARCH, VEHICLE } from '../tuning.ts';
import type { Ranging } from './ranging.ts';
import { PointMassSearch, type RadioFix } from './search.ts';

type SearchResult = RadioFix | 'confirmed' | null;

export class Recovery {
  readonly #kalman: Kalman;
  readonly #vehicle: VehicleModel;
  readonly #ranging: Ranging;
  readonly #search: PointMassSearch;
  #departedMs = -Infinity;
  /** The last search's position, while it is less likely than the one at which we were parked. */
  #moved: AlternativeHypothesis[] = [];

  constructor(kalman: Kalman, vehicle: VehicleModel, ranging: Ranging) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#ranging = ranging;
    this.#search = new PointMassSearch(ranging.channel);
  }

  /** That we have departed, or were moved while parked, and the ranges have not yet shown it beyond doubt. */
  hypotheses(status: ControlStatus, isAtEdge: boolean): AlternativeHypothesis[] {
    const { observesSpeed, observesYaw, isParked, isWaiting, outageS } = status;
    if (isParked) return this.#moved;
    const { probability } = this.#ranging.departure;
    const [east, north] = this.#vehicle.hasYaw ? this.#vehicle.forward : [1, 0];
    const sinceS = Math.min(outageS, DEPARTURE.maxUndetectedS);
    const { along, fromEdge, fromMiddle } = DEPARTURE.shares;
    const sizeM = isWaiting ? (VEHICLE.manoeuvreMps2 * sinceS ** 2) / 2 : this.#departureMps() * sinceS;
    const alongM = isWaiting ? sizeM : observesSpeed ? 0 : along * sizeM;
    const turningShare = isWaiting ? (this.#vehicle.hasYaw ? 0.5 : 1) : isAtEdge ? fromEdge : fromMiddle;
    const acrossM = observesYaw && this.#vehicle.hasYaw ? 0 : turningShare * sizeM;
    // A waiting car will set off sooner or later, so that is never improbable.
    const least = isWaiting ? 2 * VEHICLE.residualProbability : 0;
    return [
      ...this.#moved,
      { probability: Math.max(least, probability), eastM: alongM * east, northM: alongM * north },
      { probability: Math.max(least, probability), eastM: -acrossM * north, northM: acrossM * east },
    ];
  }

  hasDeparted(timeMs: number): boolean {
    return timeMs - this.#departedMs < 1000 * DEPARTURE.releaseS;
  }

  /** Call when the plane has moved. */
  interrupt(): void {
    this.#search.clear();
  }

  /** Once a departure is found, raises the covariance of the motion that no sensor measures. */
  admitDeparture({ timeMs, observesSpeed, observesYaw }: ControlStatus): void {
    if (!this.#ranging.departure.isFound) return;
    const kalman = this.#kalman;
    const { forward, speedMps } = this.#vehicle;
    const [eastS, northS] = forward.map((part) => part * DEPARTURE.detectionS);
    const variance = this.#departureMps() ** 2;
    this.#ranging.departure.restart();
    this.#departedMs = timeMs;
    if (!observesSpeed) {
      kalman.addNoise(Row.of(SPEED).add(EAST, eastS).add(NORTH, northS), variance);
      kalman.addCov(ACCELERATION, ACCELERATION, VEHICLE.manoeuvreMps2 ** 2);
    }
    const radPerMps = 1 / Math.max(speedMps, DRIVING.townMps);
    if (!observesYaw) kalman.addNoise(Row.of(YAW, radPerMps).add(EAST, -northS).add(NORTH, eastS), variance);
  }

  /**
   * Returns a position from the radio alone, if it is much more accurate than ours or rules ours out. If the car
   * `mayHaveBeenMoved`, the search also runs to check its position, and may confirm it.
   */
  search(status: ControlStatus, reports: readonly NeighbourReport[], mayHaveBeenMoved: boolean): SearchResult {
    const { timeMs, hasGnss } = status;
    const own = this.#vehicle.pose;
    const ownCov = this.#kalman.positionCov();
    const ownM2 = this.#vehicle.hasPosition ? largestVariance(ownCov) : Infinity;
    if (hasGnss || !mayHaveBeenMoved) this.#moved = [];
    if (hasGnss || !(mayHaveBeenMoved || this.hasDeparted(timeMs) || ownM2 > SEARCH.beyondM ** 2)) {
      this.#search.clear();
      return null;
    }
    for (const report of reports) {
      if (report.rssiDbm !== null && !this.#ranging.refusalOf(report)) this.#search.hear(report, report.rssiDbm);
    }
    const found = this.#search.take(timeMs, own);
    if (!found || 2 * largestVariance(found.covM2) < ownM2) return found;
    // A single sender may itself be the one that is wrong.
    if (found.senders < 2) return null;
    const [eastM, northM] = [found.eastM - own.eastM, found.northM - own.northM];
    if (mayHaveBeenMoved) return this.#checkParked(found, eastM, northM);
    // The search looks along the other cars' road, so after a departure it may find us on that road all the same.
    const slackM2 = this.hasDeparted(timeMs) ? SEARCH.beyondM ** 2 : 0;
    const [ee, en, nn] = found.covM2;
    const gapCov = [ownCov[0] + ee + slackM2, ownCov[1] + en, ownCov[2] + nn + slackM2] as const;
    return normalisedSquare(gapCov, eastM, northM) > 2 * GATES[2] ? found : null;
  }

  /** Takes the motion from a radio fix. Where that leaves the direction open, the yaw stays unknown. */
  resetMotion({ velocityMps, velocityVariance }: RadioFix): void {
    const speedMps = length(...velocityMps);
    const variance = velocityVariance + SEARCH.speedMps ** 2;
    if (variance < (VEHICLE.maxYawRad * speedMps) ** 2) {
      this.#vehicle.resetYaw(Math.atan2(velocityMps[1], velocityMps[0]), variance / speedMps ** 2);
      this.#vehicle.resetSpeed(speedMps, variance);
    } else {
      this.#vehicle.resetSpeed(0, 2 * variance + speedMps ** 2);
    }
  }

  /** Weighs the position that the search has found, at this offset, against the one at which we were parked. */
  #checkParked(found: RadioFix, eastM: number, northM: number): SearchResult {
    const odds = VEHICLE.residualProbability * Math.exp(found.logLikelihoodRatio);
    const isClose = length(eastM, northM) < SEARCH.beyondM;
    const isOpen = !isClose && odds > VEHICLE.residualProbability && odds <= 1;
    this.#moved = isOpen ? [{ probability: odds / (1 + odds), eastM, northM }] : [];
    if (odds > 1 && !isClose) return found;
    return odds < 1 && isClose ? 'confirmed' : null;
  }

  #departureMps(): number {
    return ramp(this.#vehicle.speedMps, 0, DRIVING.motorwayMps, DEPARTURE.velocityMps / 2, DEPARTURE.velocityMps);
  }
}
