// Splits an error into its parts along and across the road.
import { RAD_PER_DEG } from '../positioning/plane.ts';

/** Positive ahead of the true position, and to the left of it. */
export function onRoadAxes(eastM: number, northM: number, roadDeg: number): { alongM: number; acrossM: number } {
  const [sin, cos] = [Math.sin(roadDeg * RAD_PER_DEG), Math.cos(roadDeg * RAD_PER_DEG)];
  return { alongM: eastM * sin + northM * cos, acrossM: northM * sin - eastM * cos };
}
