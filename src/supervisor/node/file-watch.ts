import { isGroup } from '../../manifest/manifest.ts';
import type { Watch } from '../../manifest/schema/watch.ts';
import type { Clock, OwnFiles } from '../../os/host.ts';
import { plainReason } from '../../util/errors.ts';
import { sqlitePath } from '../../util/store-path.ts';
import type { SupervisorContext } from '../context.ts';
import { type Node, subtree } from './node.ts';
import { RestartLoop } from './restart-loop.ts';

export interface FileWatchListener {
  /** Called once changes have paused for the debounce time, with the last of them. */
  changed(path: string): void;
  /** Called at most once for each kind of problem. */
  warn(message: string): void;
}

/** The watch on one command's files. It lasts over the command's restarts. */
export class FileWatch {
  /** Resolves once changes will be noticed, or it is clear that they will not. */
  readonly opened: Promise<unknown>;
  readonly #unwatch: Promise<(() => Promise<void>) | undefined>;
  readonly #clock: Clock;
  readonly #loop = new RestartLoop();
  #cancelDebounce = (): void => {};
  #closed = false;

  constructor(watch: Watch, { host, nodes }: SupervisorContext, listener: FileWatchListener) {
    this.#clock = host.clock;
    const warned = new Set<string>();
    const warn = (kind: string, message: string): undefined => {
      if (!warned.has(kind) && !this.#closed) listener.warn(message);
      warned.add(kind);
    };
    const failed = (error: unknown): undefined =>
      warn('failure', `some of its files cannot be watched: ${plainReason(error)}`);
    const unmatched = (pattern: string): void =>
      warn(`pattern ${pattern}`, `the watched path ${JSON.stringify(pattern)} matches nothing yet`);
    const changed = (path: string): void => {
      if (this.#loop.noteChange(host.clock.now()))
        warn('loop', `it seems to keep restarting itself; if it writes ${path}, add that to \`watch.ignore\``);
      this.#cancelDebounce();
      if (!this.#closed) this.#cancelDebounce = host.clock.after(watch.debounce, () => listener.changed(path));
    };
    const open = async (): Promise<() => Promise<void>> =>
      host.watchFiles(watch, { changed, failed, unmatched, ownFiles: () => filesWrittenFor(nodes.top) });
    this.#unwatch = open().catch(failed);
    this.opened = this.#unwatch;
  }

  noteSpawn(): void {
    this.#loop.noteStart(this.#clock.now());
  }

  close(): void {
    this.#closed = true;
    this.#cancelDebounce();
    // A watcher that fails to close can no longer reach us, and that is all that matters here.
    this.#unwatch.then((unwatch) => unwatch?.()).catch(() => {});
  }
}

function filesWrittenFor(top: Node): OwnFiles {
  const plans = [...subtree(top)].map(({ plan }) => plan);
  const stores = plans.flatMap(({ lock, presence }) => [lock?.store, presence?.store]);
  return {
    logs: plans.flatMap((plan) =>
      isGroup(plan) ? [] : Object.values(plan.logFile ?? {}).flatMap((file) => file?.path ?? []),
    ),
    databases: [...stores, process.env.JANN_LOCK_STORE].flatMap((url) => sqlitePath(url) || []),
  };
}
