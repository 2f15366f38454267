import { type Deferred, deferred } from '../util/deferred.ts';

/**
 * A node in a linked list of events. Each listener holds only its own position, so events that all of them have read
 * are garbage-collected.
 */
type Link<T> = Deferred<{ readonly value: T; readonly next: Link<T> } | undefined>;

/** Events for any number of listeners, each at its own pace. A new listener starts with the last `replay` of them. */
export class ReplayLog<T> {
  readonly #replay: number;
  readonly #recent: Link<T>[] = [];
  #tail: Link<T> = deferred();

  constructor(replay: number) {
    this.#replay = replay;
  }

  push(value: T): void {
    const link = this.#tail;
    this.#tail = deferred();
    link.resolve({ value, next: this.#tail });
    if (this.#recent.push(link) > this.#replay) this.#recent.shift();
  }

  /** Lets every listener finish once it has caught up. */
  end(): void {
    this.#tail.resolve(undefined);
  }

  listen(): AsyncIterableIterator<T> {
    let place = (this.#recent[0] ?? this.#tail).promise;
    return {
      next: async () => {
        const current = place;
        place = current.then((entry) => entry?.next.promise);
        const entry = await current;
        return entry ? { value: entry.value } : { done: true, value: undefined };
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}
