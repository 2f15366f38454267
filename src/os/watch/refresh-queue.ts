export interface Refreshable {
  /** Must not throw. */
  refresh(): void;
}

const SLICE_MS = 10;

/**
 * What has to be looked at again. Synchronous calls take far less CPU than the thread pool would, so they are used, in
 * slices that let the event loop turn.
 */
export class RefreshQueue {
  readonly #pending = new Set<Refreshable>();
  readonly #whenIdle: (() => void)[] = [];
  #scheduled = false;
  /** Counts the slices. What is worked out during one may be kept until the next. */
  slice = 0;

  add(item: Refreshable): void {
    this.#pending.add(item);
    this.#schedule();
  }

  /** Calls `callback` as soon as nothing is pending, before any further item is refreshed. */
  whenIdle(callback: () => void): void {
    this.#whenIdle.push(callback);
    this.#schedule();
  }

  #schedule(): void {
    if (!this.#scheduled) setImmediate(() => this.#work());
    this.#scheduled = true;
  }

  #work(): void {
    const deadline = Date.now() + SLICE_MS;
    this.slice++;
    for (const item of this.#pending) {
      this.#pending.delete(item);
      item.refresh();
      if (Date.now() >= deadline) break;
    }
    this.#scheduled = false;
    if (this.#pending.size > 0) this.#schedule();
    else for (const callback of this.#whenIdle.splice(0)) callback();
  }
}
