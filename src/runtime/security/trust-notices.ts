// What the log says about a trust folder: what was loaded, what was not, and what is overdue.
import type { SecuritySettings } from '../../security/settings.ts';
import type { TrustStore } from '../../security/trust-store.ts';
import type { Notice } from '../report.ts';

export class TrustNotices {
  readonly #needsRoot: boolean;
  readonly #notify: (notice: Notice) => void;
  /** Since the folder was last loaded. */
  readonly #told = new Set<string>();

  constructor({ policy }: SecuritySettings, notify: (notice: Notice) => void) {
    this.#needsRoot = policy === 'trusted';
    this.#notify = notify;
  }

  loaded({ problems, roots, authorities }: TrustStore): void {
    this.#told.clear();
    for (const problem of problems) this.#warnOnce('trust-file-unused', problem);
    const message = `trusted roots: ${roots}, authorities under them: ${authorities - roots}`;
    this.#notify({ level: 'info', event: 'trust-loaded', message });
  }

  stepped(store: TrustStore, itsMs: number): void {
    for (const { name, dueMs } of store.updates) {
      if (itsMs > dueMs) this.#warnOnce('trust-list-overdue', `${name} is past its next update`);
    }
    if (this.#needsRoot && store.authorities === 0) {
      this.#warnOnce('no-trusted-root', 'security.policy is trusted, but security.trust gives no root: no CAM is used');
    }
  }

  #warnOnce(event: string, message: string): void {
    if (!this.#told.has(message)) this.#notify({ level: 'warn', event, message });
    this.#told.add(message);
  }
}
