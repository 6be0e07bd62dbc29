// The unit's health with one word to alert on, as HTTP and MQTT give it.
import type { Health } from '../runtime/report.ts';
import { isFaulty } from '../runtime/vehicle/monitor.ts';
import { hasFix } from './position.ts';

interface HealthRecord extends Health {
  readonly status: 'ok' | 'degraded' | 'no-position';
}

export function healthRecord(health: Health): HealthRecord {
  return { status: statusOf(health), ...health };
}

function statusOf({ mode, devices, outputs, sensors }: Health): HealthRecord['status'] {
  if (mode === null || mode === 'lost') return 'no-position';
  if (Object.values(sensors ?? {}).some(isFaulty)) return 'degraded';
  return hasFix(mode) && Object.values({ ...devices, ...outputs }).every(({ state }) => state === 'up')
    ? 'ok'
    : 'degraded';
}
