import type { Clock } from '../../os/host.ts';
import type { ErrorBoundary } from '../../util/error-boundary.ts';
import type { Listener, MemberEvent, Subject, SupervisorEvent, TreeEvent } from '../events.ts';

const RECENT_EVENTS = 1000;

/** The one stream of all that happens in a run. Every listener hears the same events in the same order. */
export class EventStream {
  /** The latest events, apart from output. */
  readonly recent: Exclude<SupervisorEvent, { type: 'output' }>[] = [];
  readonly #listeners = new Set<Listener>();
  readonly #undelivered: SupervisorEvent[] = [];
  readonly #clock: Clock;
  readonly #boundary: ErrorBoundary;

  constructor(clock: Clock, boundary: ErrorBoundary) {
    this.#clock = clock;
    this.#boundary = boundary;
  }

  /** A listener that throws stays subscribed, and the others still hear the event. */
  subscribe(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(event: (MemberEvent & Subject) | TreeEvent): void {
    // An event that a listener causes waits until all have heard the current one.
    if (this.#undelivered.push({ ...event, time: this.#clock.time() }) > 1) return;
    for (const next of this.#undelivered) {
      if (next.type !== 'output' && this.recent.push(next) > RECENT_EVENTS) this.recent.shift();
      for (const listener of this.#listeners) this.#boundary.attempt('report an event', () => listener(next));
    }
    this.#undelivered.length = 0;
  }
}
