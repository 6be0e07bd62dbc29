// `peerfix replay --smooth` on a drive of three hours, beside a plain replay, and again with a reference to score it.
import { join } from 'node:path';
import { TRUTH_FILE } from '../src/analysis/truth.ts';
import { type Figures, usageOf, withLongDrive } from './builds.ts';

export function measureSmoothing(cli: string): Promise<Figures> {
  return withLongDrive((drive) => {
    const args = ['replay', drive, '--config', join(drive, 'vehicle.toml')];
    const [plain, smoothed] = [usageOf(cli, args), usageOf(cli, [...args, '--smooth'])];
    return {
      ...smoothed,
      timesPlainReplay: smoothed.processorS / plain.processorS,
      plainResidentMB: plain.peakResidentMB,
      withTruthResidentMB: usageOf(cli, [...args, '--smooth', '--truth', join(drive, TRUTH_FILE)]).peakResidentMB,
    };
  });
}
