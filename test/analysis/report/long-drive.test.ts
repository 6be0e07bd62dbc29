import { expect, it } from 'vitest';
import { Calibrator } from '../../../src/analysis/calibrate/calibrator.ts';
import { reportData, reportHtml } from '../../../src/analysis/report/report.ts';
import { LocalPlane } from '../../../src/positioning/plane.ts';
import { Random } from '../../../src/positioning/random.ts';
import { unitSchema } from '../../../src/runtime/settings.ts';
import { Unit } from '../../../src/runtime/unit.ts';

const STEPS = 2 * 36_000;
const SPIKE_STEP = 50_005;

it('keeps a drive of hours under 2 MB, with its one bad step in sight', () => {
  const plane = new LocalPlane({ latDeg: -33.3, lonDeg: 151.1 });
  const random = new Random(1);
  const rows = [];
  const steps = Array.from({ length: STEPS }, (_, index) => {
    const timeMs = 1.8e12 + 100 * index;
    const fix = { timeMs, ...plane.toGeo(index, 0), phase: 'all' };
    rows.push(fix);
    const { latDeg, lonDeg } = plane.toGeo(index + random.normal(), index === SPIKE_STEP ? 80 : random.normal());
    const cov = [random.uniform(1, 9), random.uniform(-1, 1), random.uniform(1, 9)];
    const time = new Date(timeMs).toISOString();
    const record = { time, lat: latDeg, lon: lonDeg, speed: 10, heading: 90, cov, mode: 'cooperative', neighbours: 12 };
    return { atS: index / 10, timeMs, records: [record, record, record], fix, withheld: false };
  });
  const settings = unitSchema.parse({});
  const healths = Array(3).fill(new Unit(settings).health());
  const playback = { steps, withheldFixes: [], healths, calibration: new Calibrator(settings).finish(), settings };

  const data = reportData('long', playback, { name: 'truth.csv', rows }, []);
  expect(reportHtml(data).length).toBeLessThan(2e6);
  const spikes = data.moments.filter(({ runs }) => runs[2][1] > 10);
  expect(spikes.map(({ atS }) => atS)).toEqual([SPIKE_STEP / 10]);
  expect(data.phases[0].runs[2].maxM).toBeCloseTo(80, 0);
  expect(data.distanceM).toBeCloseTo(STEPS);
});
