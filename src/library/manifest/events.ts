import type { SupervisorEvent } from '../../supervisor/events.ts';
import type { TreeEvent, TreeEvents } from './tree.ts';

export const EVENT_TYPES = Object.keys({
  output: true,
  starting: true,
  spawned: true,
  ready: true,
  stopping: true,
  ended: true,
  restarting: true,
  warning: true,
  'tree-ready': true,
  'tree-stopping': true,
  'tree-ended': true,
} satisfies Record<keyof TreeEvents, true>);

type Listener = (event: TreeEvent) => void;

/** The listeners of a tree. They outlast its runs. */
export class Listeners {
  readonly #byType = new Map<string, Set<Listener>>();
  readonly #printsWarnings: boolean;

  constructor(printsWarnings: boolean) {
    this.#printsWarnings = printsWarnings;
  }

  add(type: keyof TreeEvents, listener: Listener): () => void {
    const listeners = this.#byType.get(type) ?? new Set();
    const subscription: Listener = (event) => listener(event);
    this.#byType.set(type, listeners.add(subscription));
    return () => void listeners.delete(subscription);
  }

  /** `onError` gets what a listener throws or rejects with. The other listeners still hear the event. */
  tell(internal: SupervisorEvent, onError: (type: string, error: unknown) => void): void {
    if (internal.type === 'output' && !this.#byType.get('output')?.size) return;
    for (const event of translate(internal)) {
      const listeners = [...(this.#byType.get(event.type) ?? [])];
      if (event.type === 'warning' && listeners.length === 0 && !this.#printsWarnings)
        process.emitWarning(event.name ? `${event.name}: ${event.message}` : event.message, 'JannWarning');
      for (const listener of listeners) (async () => listener(event))().catch((error) => onError(event.type, error));
    }
  }
}

/** The public events that one of the supervisor's stands for. */
function translate(event: SupervisorEvent): TreeEvent[] {
  const { time } = event;
  switch (event.type) {
    case 'output': {
      const { type, name, stream, partial } = event;
      const lines = Buffer.from(event.bytes, 'latin1')
        .toString()
        .replace(/\r?\n$/, '');
      return lines.split(/\r?\n/).map((text) => ({ type, time, name, stream, text, partial }));
    }
    case 'starting':
    case 'ready':
    case 'stopping':
      return [{ type: event.type, time, name: event.name }];
    case 'spawned':
      return [{ type: event.type, time, name: event.name, pid: event.pid, port: event.port }];
    case 'ended': {
      const { type, name, asked, error, exitCode } = event;
      return [{ type, time, name, asked, error, exitCode }];
    }
    case 'restarting':
      return [{ type: event.type, time, name: event.name, inMs: event.inMs }];
    case 'warning':
    case 'tree-warning':
      return [{ type: 'warning', time, name: 'name' in event ? event.name : undefined, message: event.message }];
    case 'tree-ready':
      return [{ type: event.type, time, afterMs: event.afterMs }];
    case 'tree-stopping':
      return [{ type: event.type, time, reason: event.reason }];
    case 'tree-ended':
      return [{ type: event.type, time, exitCode: event.exitCode, reason: event.reason }];
    default:
      return [];
  }
}
