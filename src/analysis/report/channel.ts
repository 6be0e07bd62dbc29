// The channel's part of a report: the calibration beside the configured model, and a sample of the frames behind it.
import type { Channel } from '../../pages/report-data.ts';
import type { PositioningSettings } from '../../positioning/settings.ts';
import { roundTo } from '../../runtime/records.ts';
import type { Calibration } from '../calibrate/calibrator.ts';

/** Enough to show the shape of the cloud. */
const MAX_SAMPLES = 3000;

export function describeChannel(calibration: Calibration, configured: PositioningSettings['channel']): Channel {
  const { channel, failure, used, samples, senders, setAside } = calibration;
  const stride = Math.ceil(samples / MAX_SAMPLES);
  return {
    configured,
    fit: failure === null ? channel : null,
    failure,
    frames: samples,
    senders,
    setAside: new Set(Object.values(setAside).flat()).size,
    samples: used
      .flatMap((sender) => sender.samples)
      .filter((_, index) => index % stride === 0)
      .map(({ distanceM, rssiDbm }) => [roundTo(distanceM, 10), rssiDbm]),
  };
}
