import type { WatchListener, WatchSpec } from '../host.ts';
import { DirectoryEvents } from './directory-events.ts';
import { RefreshQueue } from './refresh-queue.ts';
import { SharedWatch } from './shared-watch.ts';

/** A Host's one file watcher. */
export class Watcher {
  readonly #watches = new Map<string, SharedWatch>();
  readonly #queue = new RefreshQueue();
  readonly #events = new DirectoryEvents(() => {
    for (const watch of this.#watches.values()) watch.refreshAll();
  });

  /** Watches files until the returned function is called. Resolves once changes will be noticed. */
  async watch(spec: WatchSpec, listener: WatchListener): Promise<() => Promise<void>> {
    const key = JSON.stringify([spec.directory, spec.paths, spec.ignore, spec.gitignore === true]);
    const watch = this.#watches.get(key) ?? new SharedWatch(spec, this.#events, this.#queue);
    this.#watches.set(key, watch);
    watch.listeners.add(listener);
    await watch.opened;
    return async () => {
      if (!watch.listeners.delete(listener) || watch.listeners.size > 0) return;
      this.#watches.delete(key);
      watch.close();
    };
  }
}
