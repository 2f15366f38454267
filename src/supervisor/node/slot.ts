import { failureOf, type Leaving, nested, type Process, type Runner } from '../../runner/runner.ts';
import { type Deferred, deferred } from '../../util/deferred.ts';

type Order = 'stop' | 'restart';

type State =
  /** Not started yet, or ended of its own accord or with its group. */
  | { readonly is: 'vacant' }
  | { readonly is: 'running'; readonly process: Process; order?: Order }
  /** It has told its group that it is ending, and that cannot be taken back. */
  | { readonly is: 'leaving' }
  /** Stopped by name. Its group sees a member that is still running. */
  | { readonly is: 'held'; readonly wake: () => void };

/** A node's place in its group. It lets the node be stopped and started again by name, without the group knowing. */
export class Slot {
  readonly #inner: Runner;
  #state: State = { is: 'vacant' };
  #encore: Process | undefined;
  /** Settles when the next run is ready, or ends first. */
  #nextStart: Deferred<void> | undefined;

  constructor(inner: Runner) {
    this.#inner = inner;
  }

  get is(): State['is'] {
    return this.#state.is;
  }

  readonly runner: Runner = async (...run) => {
    this.#encore?.signal('SIGTERM');
    if (this.#encore) await failureOf(this.#encore);
    await this.#live(...run);
  };

  /** Resolves once nothing of the node is left. */
  async stop(): Promise<void> {
    const state = this.#state;
    if (state.is !== 'running') return;
    this.#give(state, 'stop');
    this.#nextStart?.reject(new Error('was stopped before it was ready'));
    this.#nextStart = undefined;
    await failureOf(state.process);
  }

  /** Resolves once a new run is ready. A vacant slot is run outside its place, by `host`. */
  restart(host: () => (runner: Runner) => Process): Promise<void> {
    const state = this.#state;
    const start = state.is === 'vacant' ? host() : undefined;
    this.#nextStart ??= deferred();
    const { promise } = this.#nextStart;
    if (state.is === 'running') this.#give(state, 'restart');
    if (state.is === 'held') state.wake();
    if (start) this.#encore = start(this.#live);
    return promise;
  }

  #give(state: State & { is: 'running' }, order: Order): void {
    const alreadyStopping = state.order !== undefined;
    state.order = order;
    if (!alreadyStopping) state.process.signal('SIGTERM');
  }

  readonly #live: Runner = async (signals, ready, leaving) => {
    try {
      while (await this.#runOnce(signals, ready, leaving));
    } finally {
      this.#state = { is: 'vacant' };
      this.#nextStart?.reject(new Error('was stopped before it was ready'));
      this.#nextStart = undefined;
    }
  };

  /** Resolves with whether to run again. */
  async #runOnce(...[signals, ready, leaving]: Parameters<Runner>): Promise<boolean> {
    const started = this.#nextStart;
    this.#nextStart = undefined;
    const passLeaving: Leaving = (failed, proceed) => {
      if (state.order || !leaving) return proceed?.();
      this.#state = { is: 'leaving' };
      leaving(failed, proceed);
    };
    const onReady = (): void => {
      ready();
      started?.resolve();
    };
    const state: State & { is: 'running' } = {
      is: 'running',
      process: nested(this.#inner, signals, onReady, passLeaving),
    };
    this.#state = state;
    const error = await failureOf(state.process);
    if (error || state.order || signals.signalled)
      started?.reject(error ?? new Error('was stopped before it was ready'));
    else started?.resolve();

    if (!state.order || signals.signalled) return error ? Promise.reject(error) : false;
    if (state.order === 'stop') {
      const woken = deferred();
      this.#state = { is: 'held', wake: woken.resolve };
      const unsubscribe = signals.subscribe(() => woken.resolve());
      await woken.promise.finally(unsubscribe);
    }
    return !signals.signalled;
  }
}
