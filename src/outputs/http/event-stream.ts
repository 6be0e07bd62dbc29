// The server-sent events at /events.
import type { ServerResponse } from 'node:http';
import type { StepReport } from '../../runtime/report.ts';
import { Audience } from '../audience.ts';
import type { OutputContext } from '../context.ts';
import { healthRecord } from '../health.ts';
import type { HelloEvent, RawFix, StreamEvents } from './events.ts';

const HEALTH_INTERVAL_MS = 1000;
/** How soon a browser tries again after the stream breaks. */
const RETRY_MS = 1000;

function event<Name extends keyof StreamEvents>(name: Name, data: StreamEvents[Name]): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

export function rawFixes({ epochs }: StepReport): RawFix[] {
  return epochs.flatMap(({ timeMs, fix }) =>
    fix ? { time: new Date(timeMs).toJSON(), lat: fix.latDeg, lon: fix.lonDeg, cov: fix.covM2 } : [],
  );
}

export class EventStream {
  readonly #hello: HelloEvent;
  readonly #context: OutputContext;
  readonly #audience: Audience;
  readonly #healthTimer: NodeJS.Timeout;

  constructor(hello: HelloEvent, context: OutputContext) {
    this.#hello = hello;
    this.#context = context;
    this.#audience = new Audience(() => context.drop('http-client-slow'));
    this.#healthTimer = setInterval(() => this.#audience.send(() => this.#health()), HEALTH_INTERVAL_MS).unref();
  }

  get clients(): number {
    return this.#audience.size;
  }

  add(response: ServerResponse, latest: StepReport | null): void {
    this.#audience.add(response);
    response.write(`retry: ${RETRY_MS}\n${event('hello', this.#hello)}${this.#health()}`);
    if (latest) response.write(this.#step(latest));
  }

  write(report: StepReport): void {
    this.#audience.send(() => this.#step(report));
  }

  close(): Promise<void> {
    clearInterval(this.#healthTimer);
    this.#audience.send(() => event('end', {}));
    return this.#audience.close();
  }

  #health(): string {
    return event('health', healthRecord(this.#context.view.health()));
  }

  #step(report: StepReport): string {
    return event('step', { track: report.track, fixes: rawFixes(report), map: this.#context.view.map() });
  }
}
