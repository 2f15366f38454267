import type { Clock } from '../../os/host.ts';
import type { Listener, MemberEvent, Subject, SupervisorEvent, TreeEvent } from '../events.ts';

const RECENT_EVENTS = 1000;

/** The one stream of all that happens in a run. Every listener hears the same events in the same order. */
export class EventStream {
  /** The latest events, apart from output. */
  readonly recent: Exclude<SupervisorEvent, { type: 'output' }>[] = [];
  readonly #listeners = new Set<Listener>();
  readonly #undelivered: SupervisorEvent[] = [];
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  subscribe(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(event: (MemberEvent & Subject) | TreeEvent): void {
    // An event that a listener causes waits until all have heard the current one.
    if (this.#undelivered.push({ ...event, time: this.#clock.time() }) > 1) return;
    for (const next of this.#undelivered) {
      if (next.type !== 'output' && this.recent.push(next) > RECENT_EVENTS) this.recent.shift();
      for (const listener of this.#listeners) deliver(listener, next);
    }
    this.#undelivered.length = 0;
  }
}

/** A listener's bug is raised apart, so that it cannot break off the stop of the member that emitted the event. */
function deliver(listener: Listener, event: SupervisorEvent): void {
  try {
    listener(event);
  } catch (error) {
    setImmediate(() => {
      throw error;
    });
  }
}
