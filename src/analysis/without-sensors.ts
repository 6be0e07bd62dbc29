// The settings of the same unit in a car that tells it nothing, to show what the car's sensors add.
import type { UnitSettings } from '../runtime/settings.ts';
import { vehicleSchema } from '../runtime/vehicle/settings.ts';

export function withoutSensors(settings: UnitSettings): UnitSettings {
  return { ...settings, vehicle: vehicleSchema.parse({}) };
}
