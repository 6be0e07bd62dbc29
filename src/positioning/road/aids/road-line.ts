// A trail's line: we are as far to its left as our lane is from its lane, but for its error, part of which all share.
import { type Aid, observation } from '../../filter/fusion.ts';
import type { Consider } from '../../filter/kalman.ts';
import { Row } from '../../filter/row.ts';
import { EAST, LANE, NORTH, SHARED_ERROR } from '../../filter/states.ts';
import { TRAILS } from '../tuning.ts';

export interface Line {
  /** The state that holds this trail's lane and its own error. */
  readonly state: number;
  /** The road's left as a unit vector, and a point of the trail. */
  readonly left: readonly [number, number];
  readonly eastM: number;
  readonly northM: number;
  readonly sharedM: number;
  /** What a bend adds, since we do not know just where along it we are. */
  readonly bendM2: number;
}

export function roadLine(x: ArrayLike<number>, timeMs: number, line: Line, consider: Consider | null): Aid {
  const { state, left, sharedM } = line;
  const row = Row.of(state).add(LANE, -1);
  let gapM = x[state] - x[LANE] - left[0] * line.eastM - left[1] * line.northM;
  for (const axis of [EAST, NORTH]) {
    row.add(axis, left[axis]).add(SHARED_ERROR + axis, sharedM * left[axis]);
    gapM += left[axis] * (x[axis] + sharedM * x[SHARED_ERROR + axis]);
  }
  return { kind: 'road-line', timeMs, parts: [observation(row, -gapM, TRAILS.lineM ** 2 + line.bendM2, consider)] };
}
