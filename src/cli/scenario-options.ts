// Turns `--vary KEY=VALUE` into a scenario, and names the key in any complaint.
import { ZodError } from 'zod';
import { UsageError } from '../../drivers/errors.ts';
import { type Scenario, type ScenarioName, scenario } from '../sim/scenario.ts';

export function variedScenario(name: ScenarioName, seed: number, assignments: readonly string[]): Scenario {
  const usual: Record<string, unknown> = scenario(name);
  const keys = Object.entries(usual).flatMap(([table, value]) =>
    typeof value === 'object' ? Object.keys(value as object).map((key) => `${table}.${key}`) : table,
  );
  const overrides: Record<string, unknown> = { seed };
  for (const assignment of assignments) {
    const [, key, text] = /^([^=]+)=(.*)$/.exec(assignment) ?? [];
    if (!key) throw new UsageError('--vary: expected KEY=VALUE, such as traffic.cars=20');
    const [table, leaf] = key.split('.');
    if (!keys.includes(key)) {
      const inTable = keys.filter((known) => known.startsWith(`${table}.`));
      const choices = inTable.length > 0 ? inTable : Object.keys(usual);
      throw new UsageError(`--vary: unknown key ${key}; there are ${choices.join(', ')}`);
    }
    const value = key === 'traffic.lies' ? text.split(',').filter(Boolean) : parseValue(text);
    overrides[table] = leaf ? { ...(overrides[table] as object), [leaf]: value } : value;
  }
  try {
    return scenario(name, overrides);
  } catch (error) {
    if (!(error instanceof ZodError)) throw error;
    throw new UsageError(`--vary: ${error.issues[0].path.slice(0, 2).join('.')}: ${error.issues[0].message}`);
  }
}

function parseValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
