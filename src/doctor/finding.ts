// The result of one check, and how it is shown.

export interface Finding {
  readonly check: string;
  /** After a `warn` the unit runs, but does less than it could. After a `fail` it cannot do its job. */
  readonly status: 'ok' | 'warn' | 'fail';
  readonly detail: string;
  /** How to mend it. */
  readonly remedy: string | null;
}

export function ok(check: string, detail: string): Finding {
  return { check, status: 'ok', detail, remedy: null };
}

export function warn(check: string, detail: string, remedy: string): Finding {
  return { check, status: 'warn', detail, remedy };
}

export function fail(check: string, detail: string, remedy: string): Finding {
  return { check, status: 'fail', detail, remedy };
}

export function formatFindings(findings: readonly Finding[]): string {
  const width = Math.max(...findings.map(({ check }) => check.length)) + 2;
  const lines = findings.flatMap(({ check, status, detail, remedy }) => [
    `${(status === 'ok' ? status : status.toUpperCase()).padEnd(6)}${check.padEnd(width)}${detail}`,
    ...(remedy ? [`${' '.repeat(6 + width)}-> ${remedy}`] : []),
  ]);
  const count = (status: Finding['status']): number => findings.filter((finding) => finding.status === status).length;
  return `${lines.join('\n')}\n\nFaults: ${count('fail')}. Warnings: ${count('warn')}.\n`;
}
