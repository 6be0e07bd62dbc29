// The unit alone, in virtual time: what a step costs, and how time and memory grow with neighbours and duration.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Tick } from '../drivers/driver.ts';
import { quantile } from '../src/analysis/score.ts';
import { unitSchema } from '../src/runtime/settings.ts';
import { Unit } from '../src/runtime/unit.ts';
import { type Scenario, scenario } from '../src/sim/scenario.ts';
import { simulateTicks } from '../src/sim/simulate.ts';

/** Steps before this one run code that is still being compiled. */
const WARM_UP_STEPS = 100;
const STEPS_PER_HOUR = 36_000;

const newUnit = (): Unit => new Unit(unitSchema.parse({}), { transmit: true });

/** From bytes to report, decoding and our own CAM included. The ticks are made first, so the simulator is not timed. */
function stepTimesMs(world: Scenario): { timesMs: Float64Array; ticks: Tick[]; neighbours: number } {
  const ticks = [...simulateTicks(world)];
  const unit = newUnit();
  let neighbours = 0;
  const timesMs = Float64Array.from(ticks, (tick) => {
    const startMs = performance.now();
    neighbours += (unit.step(tick).track?.neighbours ?? 0) / ticks.length;
    return performance.now() - startMs;
  });
  return { timesMs: timesMs.slice(WARM_UP_STEPS), ticks, neighbours };
}

export function measureStep(): Record<string, number> {
  const { timesMs, ticks, neighbours } = stepTimesMs(scenario('saturated', { durationS: 130 }));
  timesMs.sort();
  return {
    neighbours,
    framesPerS: (10 * ticks.reduce((sum, tick) => sum + tick.frames.length, 0)) / ticks.length,
    medianMs: quantile(timesMs, 0.5),
    p99Ms: quantile(timesMs, 0.99),
    maxMs: quantile(timesMs, 1),
  };
}

export function measureScaling(): Record<string, number> {
  const totalMs = (world: Scenario): number => stepTimesMs(world).timesMs.reduce((sum, timeMs) => sum + timeMs, 0);
  const crowd = (cars: number): number =>
    totalMs(scenario('saturated', { traffic: { cars: 3 * cars, oncoming: 2 * cars } }));
  const lasting = (durationS: number): number =>
    totalMs(scenario('outage', { durationS: durationS + WARM_UP_STEPS / 10 }));
  // A first run compiles the code, which would flatter the ratios.
  lasting(300);
  return { tenTimesTheNeighbours: crowd(60) / crowd(6), tenTimesTheDuration: lasting(3000) / lasting(300) };
}

/** The live heap after a full collection, the simulator's included. Every pseudonym changes each two minutes. */
export function measureDay(): Record<string, number> {
  setFlagsFromString('--expose-gc');
  const collect: () => void = runInNewContext('gc');
  const unit = newUnit();
  const figures: Record<string, number> = {};
  let steps = 0;
  for (const tick of simulateTicks(scenario('outage', { durationS: 24 * 3600 + 1 }))) {
    unit.step(tick);
    const hours = ++steps / STEPS_PER_HOUR;
    if (![1, 6, 12, 24].includes(hours)) continue;
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    figures[`after${hours}HoursMiB`] = (heapUsed + arrayBuffers) / 2 ** 20;
  }
  return { ...figures, resets: unit.health().counts.resets };
}
