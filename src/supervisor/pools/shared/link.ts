import { setMaxListeners } from 'node:events';
import type { LockStore } from '../../../lock/store.ts';
import type { WorkQueue } from '../../../queue/queue.ts';
import { toError } from '../../../util/errors.ts';
import { sleep } from '../../../util/sleep.ts';

export const RETRY_MS = 500;
/** Trouble that keeps coming and going, or changing its words, is reported no more often than this. */
const WARN_EVERY_MS = 10_000;

/** A pool's connection to the database of its queue. A failure there is a warning, and the call is made again. */
export class Link {
  readonly queue: WorkQueue;
  readonly store: LockStore;
  readonly #say: (message: string, isTrouble: boolean) => void;
  readonly #closed = new AbortController();
  #trouble: string | undefined;
  #warnedAt = -Infinity;

  constructor(queue: WorkQueue, store: LockStore, say: (message: string, isTrouble: boolean) => void) {
    this.queue = queue;
    this.store = store;
    this.#say = say;
    setMaxListeners(0, this.#closed.signal);
  }

  /** Calls until it succeeds. Resolves with nothing if `abort` fires first, which by default it does on `close`. */
  async persist<T>(call: () => Promise<T>, abort: AbortSignal = this.#closed.signal): Promise<T | undefined> {
    while (!abort.aborted) {
      try {
        return await call();
      } catch (error) {
        this.noteTrouble(error);
        await sleep(RETRY_MS, abort);
      }
    }
    return undefined;
  }

  noteTrouble(error: unknown): void {
    const { message } = toError(error);
    const now = performance.now();
    if (this.#closed.signal.aborted || message === this.#trouble || now - this.#warnedAt < WARN_EVERY_MS) return;
    [this.#trouble, this.#warnedAt] = [message, now];
    this.#say(`${message}; trying again`, true);
  }

  noteSuccess(): void {
    if (this.#trouble !== undefined) this.#say('its database answers again', false);
    this.#trouble = undefined;
  }

  close(): void {
    this.#closed.abort();
    this.queue.close();
  }
}
