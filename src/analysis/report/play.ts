// Plays a drive through every run that it has data for, and keeps what a report is made from.
import type { Driver } from '../../../drivers/driver.ts';
import type { Channel, RunName, Sensors, Stations } from '../../pages/report-data.ts';
import type { Health, StepReport } from '../../runtime/report.ts';
import type { UnitSettings } from '../../runtime/settings.ts';
import { hasSensors } from '../../runtime/vehicle/settings.ts';
import { Calibrator } from '../calibrate/calibrator.ts';
import { type Outage, OutageTrial } from '../outage.ts';
import { withoutSensors } from '../without-sensors.ts';
import { describeChannel } from './channel.ts';
import { DriveLog } from './drive-log.ts';
import { SensorTally } from './sensors.ts';
import { StationTally } from './stations.ts';

/** The map and the health cost time, and are looked at once a second. */
const LOOK_EVERY_STEPS = 10;

export interface Playback {
  readonly log: DriveLog;
  /** In the order of the log's tracks. The last uses all that the drive has. */
  readonly runs: readonly { readonly name: RunName; readonly health: Health }[];
  /** The rest is of that last run. Each is null if the drive has nothing of the kind. */
  readonly channel: Channel | null;
  readonly stations: Stations | null;
  readonly sensors: Sensors | null;
  readonly settings: UnitSettings;
}

interface PlayOptions {
  readonly outages?: readonly Outage[];
  /** The recorded unit was transmitting. */
  readonly transmit?: boolean;
  /** Is given each report of the last run. */
  readonly onStep?: (report: StepReport) => void;
}

interface Plan {
  readonly name: RunName;
  readonly settings: UnitSettings;
}

export async function play(drive: Driver, given: UnitSettings, options: PlayOptions = {}): Promise<Playback> {
  const hasRadio = await hasFrames(drive);
  const plans = planRuns(given, hasRadio, hasSensors(given.vehicle));
  const trials = plans.map(
    ({ settings }) => new OutageTrial(settings, options.outages ?? [], options.transmit ?? false),
  );
  const fullest = trials[trials.length - 1];
  const calibrator = hasRadio ? new Calibrator(given) : null;
  const [log, stations, sensors] = [new DriveLog(plans.length), new StationTally(), new SensorTally()];
  let ticks = 0;
  for await (const tick of drive.ticks()) {
    calibrator?.step(tick);
    const reports = trials.map((trial) => trial.step(tick));
    const report = reports[reports.length - 1];
    options.onStep?.(report);
    for (const epoch of report.epochs) log.addEpoch(epoch, fullest.withheld.includes(epoch));
    log.addStep(
      tick.atMs,
      reports.map(({ track }) => track),
    );
    // The same steps as the health's totals of rejections.
    if (report.track) stations.count(report.measurements, log.durationS);
    if (++ticks % LOOK_EVERY_STEPS > 0) continue;
    stations.describe(fullest.unit.map());
    sensors.look(fullest.unit.health(), log.durationS);
  }

  // A capture without a CAM, or a sensor that never spoke, makes runs that only repeat others.
  const health = fullest.unit.health();
  const { cams, speedReadings, yawRateReadings } = health.counts;
  const wanted = planRuns(given, cams > 0, (speedReadings ?? yawRateReadings) !== undefined);
  const kept = wanted.map(({ name }) => plans.findIndex((plan) => plan.name === name));
  log.tracks = kept.map((run) => log.tracks[run]);
  return {
    log,
    runs: kept.map((run) => ({ name: plans[run].name, health: trials[run].unit.health() })),
    channel: cams > 0 && calibrator ? describeChannel(calibrator.finish(), given.channel) : null,
    stations: stations.finish(),
    sensors: sensors.finish(health),
    settings: plans[plans.length - 1].settings,
  };
}

async function hasFrames(drive: Driver): Promise<boolean> {
  for await (const { frames } of drive.ticks()) if (frames.length > 0) return true;
  return false;
}

function planRuns(given: UnitSettings, radio: boolean, sensors: boolean): Plan[] {
  // With `none` for all there would be nothing to compare.
  const full: UnitSettings = { ...given, profile: 'road', select: given.select === 'none' ? 'mcrlb' : given.select };
  const bare = withoutSensors(full);
  const plans: (Plan | false)[] = [
    { name: 'none', settings: { ...bare, select: 'none' } },
    radio && { name: 'paper', settings: { ...bare, profile: 'paper' } },
    radio && { name: 'radio', settings: bare },
    sensors && { name: 'sensors', settings: { ...full, select: 'none' } },
    radio && sensors && { name: 'both', settings: full },
  ];
  return plans.filter((plan) => plan !== false);
}
