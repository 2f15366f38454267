import type { QueueHost } from '../../../queue/hosts.ts';
import { advertise, type PoolReport } from '../capacity.ts';
import type { PoolAccess } from './pool-access.ts';

/** A busy pool changes with every job, and each report reads the process table and writes to the database. */
const MEASURE_EVERY_MS = 500;

/** The value of a session's presence. It is there at once, because a renewal of the lease must not wait for a report. */
export class Publisher {
  readonly #pool: PoolAccess;
  readonly #describe: () => QueueHost;
  #report: PoolReport;
  #measuredAt = -Infinity;
  #timer: NodeJS.Timeout | undefined;
  #listener: (() => void) | undefined;
  #hasChanged = false;

  constructor(pool: PoolAccess, report: PoolReport, describe: () => QueueHost) {
    this.#pool = pool;
    this.#report = report;
    this.#describe = describe;
  }

  readonly value = (): string => {
    // What is used changes unannounced, and so is measured for the next renewal.
    if (performance.now() - this.#measuredAt >= 2 * MEASURE_EVERY_MS) this.#measureSoon();
    const worker = this.#describe();
    return advertise({ ...this.#report, open: worker.open }, worker);
  };

  readonly watchValue = (listener: () => void): (() => void) => {
    const changed = (): void => {
      this.#hasChanged = true;
      this.#measureSoon();
    };
    const unwatch = this.#pool.watch(changed);
    this.#listener = listener;
    changed();
    return () => {
      unwatch();
      clearTimeout(this.#timer);
      this.#timer = this.#listener = undefined;
    };
  };

  #measureSoon(): void {
    if (!this.#listener) return;
    const wait = Math.max(this.#measuredAt + MEASURE_EVERY_MS - performance.now(), 0);
    this.#timer ??= setTimeout(() => void this.#measure(), wait);
  }

  async #measure(): Promise<void> {
    const hasChanged = this.#hasChanged;
    [this.#timer, this.#hasChanged, this.#measuredAt] = [undefined, false, performance.now()];
    this.#report = await this.#pool.report();
    if (hasChanged) this.#listener?.();
  }
}
