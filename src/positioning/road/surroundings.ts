// The other cars as guides: keeps their trails and speeds, and steers the vehicle model by them.
import type { Beacon } from '../inputs.ts';
import type { Kalman } from '../kalman.ts';
import { EAST, length, NORTH } from '../kinematics.ts';
import type { Link } from '../link.ts';
import { type Measurement, ownMeasurement } from '../measurement.ts';
import type { PositioningSettings } from '../settings.ts';
import type { Shift } from '../shift.ts';
import { Departure } from './departure.ts';
import type { Guidance } from './motion-noise.ts';
import { RoadFollower, type RoadView } from './road-follower.ts';
import { Sender } from './sender.ts';
import { trafficChange } from './traffic.ts';
import { type Stretch, Trails } from './trails.ts';
import type { Vehicle } from './vehicle.ts';

const FORGET_MS = 10_000;
/** The senders that guide us. More would add nothing, and a flood of new ids must not add work. */
const MAX_SENDERS = 512;
/** Farther away, a shift changes the power too little to be seen. */
const MAX_SHIFT_TEST_M = 250;
/** After a departure the others are no guide for this long. If it was a false alarm, we are then still among them. */
const LET_GO_S = 15;
/** Below this weight the traffic has no say worth recording. */
const MIN_TRAFFIC_WEIGHT = 0.2;

export class Surroundings {
  readonly #kalman: Kalman;
  readonly #vehicle: Vehicle;
  readonly #settings: PositioningSettings['road'];
  readonly #follower: RoadFollower;
  readonly #trails = new Trails();
  readonly #senders = new Map<number, Sender>();
  readonly #departure = new Departure();
  #departingS = 0;
  #view: RoadView | null = null;

  constructor(kalman: Kalman, vehicle: Vehicle, settings: PositioningSettings['road']) {
    this.#kalman = kalman;
    this.#vehicle = vehicle;
    this.#settings = settings;
    this.#follower = new RoadFollower(kalman, vehicle);
  }

  hear(beacons: readonly Beacon[]): void {
    for (const beacon of beacons) {
      let sender = this.#senders.get(beacon.senderKey);
      if (!sender) {
        if (beacon.newcomer || this.#senders.size >= MAX_SENDERS) continue;
        sender = new Sender();
        this.#senders.set(beacon.senderKey, sender);
      }
      sender.hear(beacon, this.#trails);
    }
  }

  /** Predicts the vehicle over `dtS`, and fuses the road at the place that it reaches. */
  drive(timeMs: number, dtS: number, hasGnss: boolean, log: Measurement[]): void {
    for (const [key, sender] of this.#senders) if (timeMs - sender.heardMs > FORGET_MS) this.#senders.delete(key);
    this.#trails.expire(timeMs);
    const { followRoad, followTraffic } = this.#settings;
    this.#departingS = hasGnss ? 0 : this.#departingS - dtS;
    if (this.#departure.isFound(dtS, hasGnss)) {
      this.#departingS = LET_GO_S;
      this.#vehicle.admitDeparture();
    }
    const departing = this.#departingS > 0;
    const view = departing || this.#follower.hasLeft ? null : this.#view;
    const traffic = trafficChange(
      followTraffic && !departing ? this.#senders.values() : [],
      this.#kalman.x,
      timeMs,
      dtS,
    );
    const placeMps = followTraffic && view ? view.accelerationMps2 * dtS : 0;
    const guidance: Guidance = {
      hintsMps: [traffic.changeMps, placeMps],
      trafficWeight: traffic.weight,
      trailNoiseM2PerS: view?.noiseM2PerS ?? null,
      departing: departing || (!hasGnss && this.#follower.isOnRamp),
    };
    this.#vehicle.predict(dtS, guidance, hasGnss);
    if (traffic.weight > MIN_TRAFFIC_WEIGHT) {
      log.push(ownMeasurement(timeMs, 'road-speed', traffic.changeMps, this.#vehicle.noiseM2PerS3 * dtS, null));
    }
    if (!followRoad) return;
    const isBelieved = (stretch: Stretch): boolean =>
      this.#senders.get(stretch.senderKey)?.isBelievedAt(stretch.timeMs) ?? true;
    this.#view = departing ? null : this.#follower.view(this.#trails, isBelieved);
    this.#follower.fuse(this.#view, timeMs, dtS, hasGnss, log);
  }

  /** Only a fused link has an innovation that is independent of its sender's last. */
  watch(link: Link): void {
    this.#departure.observe(link);
  }

  /** Senders are judged only while GNSS says where we are. */
  isShifted(beacon: Beacon, rssiDbm: number, hasGnss: boolean, exponent: number): boolean {
    const sender = this.#senders.get(beacon.senderKey);
    if (!sender) return false;
    const { x } = this.#kalman;
    const eastM = beacon.solo.state[EAST] - x[EAST];
    const northM = beacon.solo.state[NORTH] - x[NORTH];
    if (hasGnss && !beacon.coasting && length(eastM, northM) < MAX_SHIFT_TEST_M) {
      sender.shiftTest.observe(beacon.receivedMs, eastM, northM, rssiDbm, exponent);
    }
    return sender.shifted;
  }

  shift(shift: Shift): void {
    this.#trails.shift(shift);
    for (const sender of this.#senders.values()) sender.shift(shift);
  }
}
