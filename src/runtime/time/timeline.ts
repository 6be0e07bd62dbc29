// The estimator's time. It is UTC, until the unit learns a better name for the present in mid-track: a date, or the
// receiver's time after the senders'. No time has passed then, so the estimator goes on, and the difference is kept here.
import type { CamFrame } from '../../wire/frame.ts';
import { generationDeltaTime } from '../../wire/its-time.ts';
import type { Navigation } from '../navigator.ts';
import { lagMs } from '../neighbours/clocks.ts';

interface Timed {
  readonly timeMs: number;
}

export class Timeline {
  /** UTC minus the estimator's time, in whole milliseconds. */
  shiftMs = 0;

  inward(utcMs: number): number {
    return utcMs - this.shiftMs;
  }

  timedInward<T extends Timed>(item: T): T {
    return this.shiftMs === 0 ? item : { ...item, timeMs: item.timeMs - this.shiftMs };
  }

  navigationOutward(navigation: Navigation): Navigation {
    if (this.shiftMs === 0) return navigation;
    const outward = <T extends Timed>(item: T): T => ({ ...item, timeMs: item.timeMs + this.shiftMs });
    const { own, measurements } = navigation;
    return { ...navigation, own: own && outward(own), measurements: measurements.map(outward) };
  }

  /** Stamps a CAM so that it is as old in the estimator's time as it is in UTC. */
  camInward<Frame extends CamFrame>(frame: Frame, arrivalUtcMs: number): Frame {
    if (this.shiftMs === 0) return frame;
    const madeUtcMs = arrivalUtcMs - lagMs(frame.cam.generationDeltaTime, arrivalUtcMs);
    return { ...frame, cam: { ...frame.cam, generationDeltaTime: generationDeltaTime(this.inward(madeUtcMs)) } };
  }
}
