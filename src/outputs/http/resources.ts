// What the HTTP server answers with, apart from the event stream.

import { livePage } from '../../pages/live-page.ts';
import type { StepReport } from '../../runtime/report.ts';
import type { OutputContext } from '../context.ts';
import { pointFeature } from '../geojson.ts';
import { healthRecord } from '../health.ts';
import { rawFixes } from './event-stream.ts';
import type { RawFix } from './events.ts';
import { collectMetrics } from './metrics.ts';

export interface Reply {
  readonly status?: number;
  readonly type: string;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

const json = (value: unknown, type = 'application/json'): Reply => ({ type, body: `${JSON.stringify(value)}\n` });

export class Resources {
  readonly #version: string;
  readonly #context: OutputContext;
  #latest: StepReport | null = null;
  #latestAtMs = 0;
  #fix: RawFix | null = null;
  #page: Reply | null = null;
  /** Kept until the next step, so that however many ask, the map is computed once. */
  #map: Reply | null = null;

  readonly byPath = new Map<string, () => Reply | Promise<Reply>>([
    ['/', () => (this.#page ??= pageReply())],
    ['/state', () => this.#state()],
    ['/map', () => (this.#map ??= this.#geoJsonMap())],
    ['/health', () => this.#health()],
    ['/metrics', () => this.#metrics()],
  ]);

  constructor(version: string, context: OutputContext) {
    this.#version = version;
    this.#context = context;
  }

  get latest(): StepReport | null {
    return this.#latest;
  }

  update(report: StepReport): void {
    this.#latest = report;
    this.#latestAtMs = performance.now();
    this.#fix = rawFixes(report).at(-1) ?? this.#fix;
    this.#map = null;
  }

  #state(): Reply {
    const ageMs = this.#latest && Math.round(performance.now() - this.#latestAtMs);
    return json({ track: this.#latest?.track ?? null, fix: this.#fix, ageMs });
  }

  #geoJsonMap(): Reply {
    const features = this.#context.view.map().map((entry) => ({ ...pointFeature(entry), id: entry.stationId }));
    return json({ type: 'FeatureCollection', features }, 'application/geo+json');
  }

  #health(): Reply {
    const health = healthRecord(this.#context.view.health());
    return { ...json(health), status: health.status === 'no-position' ? 503 : 200 };
  }

  async #metrics(): Promise<Reply> {
    const registry = collectMetrics(this.#context.view.health(), this.#latest?.track ?? null, this.#version);
    return { type: registry.contentType, body: await registry.metrics() };
  }
}

function pageReply(): Reply {
  const { html, contentSecurityPolicy } = livePage();
  return {
    type: 'text/html; charset=utf-8',
    body: html,
    headers: { 'Content-Security-Policy': contentSecurityPolicy },
  };
}
