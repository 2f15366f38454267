import { deferred } from '../util/deferred.ts';

export type Signal = NodeJS.Signals;

/** The signals sent to one runner. None is missed: a late listener hears the earlier ones first. */
export interface Signals extends AsyncIterable<Signal> {
  /** Resolves with the first signal. */
  readonly first: Promise<Signal>;
  /** Whether any signal has come. */
  readonly signalled: boolean;
  /** Aborts on the first signal, for APIs that take an `AbortSignal`. */
  readonly abort: AbortSignal;
  /** Calls `listener` with every signal so far and to come. Returns a function that unsubscribes. */
  subscribe(listener: (signal: Signal) => void): () => void;
}

/** The sending side of `Signals`. */
export class SignalChannel implements Signals {
  readonly #sent: Signal[] = [];
  readonly #listeners = new Set<(signal: Signal) => void>();
  #controller: AbortController | undefined;
  readonly first: Promise<Signal> = new Promise((resolve) => this.subscribe(resolve));

  get signalled(): boolean {
    return this.#sent.length > 0;
  }

  get abort(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.signalled) this.#controller.abort();
    return this.#controller.signal;
  }

  send(signal: Signal): void {
    this.#sent.push(signal);
    const listeners = [...this.#listeners];
    this.#controller?.abort();
    for (const listener of listeners) listener(signal);
  }

  subscribe(listener: (signal: Signal) => void): () => void {
    const subscription = (signal: Signal): void => listener(signal);
    this.#listeners.add(subscription);
    for (const signal of [...this.#sent]) listener(signal);
    return () => this.#listeners.delete(subscription);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Signal> {
    let arrival = deferred();
    const unsubscribe = this.subscribe(() => arrival.resolve());
    try {
      for (let seen = 0; ; seen++) {
        if (seen === this.#sent.length) {
          arrival = deferred();
          await arrival.promise;
        }
        yield this.#sent[seen] as Signal;
      }
    } finally {
      unsubscribe();
    }
  }
}
