import type { CommandNode } from '../../manifest/manifest.ts';
import type { Watch } from '../../manifest/schema/watch.ts';
import type { Host } from '../../os/host.ts';
import { plainReason } from '../../util/errors.ts';

export interface FileWatchListener {
  /** Called once changes have paused for the debounce time, with the last of them. */
  changed(path: string): void;
  /** Called at most once. */
  warn(message: string): void;
}

/** The watch on one command's files. It lasts over the command's restarts. */
export class FileWatch {
  /** Resolves once changes will be noticed, or it is clear that they will not. */
  readonly opened: Promise<unknown>;
  readonly #unwatch: Promise<(() => Promise<void>) | undefined>;
  #cancelDebounce = (): void => {};
  #closed = false;

  constructor(watch: Watch, { logFile }: CommandNode, host: Host, listener: FileWatchListener) {
    let warned = false;
    const failed = (error: unknown): undefined => {
      if (!warned) listener.warn(`some of its files cannot be watched: ${plainReason(error)}`);
      warned = true;
    };
    const changed = (path: string): void => {
      this.#cancelDebounce();
      if (!this.#closed) this.#cancelDebounce = host.clock.after(watch.debounce, () => listener.changed(path));
    };
    const isOurs = (path: string): boolean => logFile !== undefined && path.replace(/\.\d+$/, '') === logFile.path;
    const open = async (): Promise<() => Promise<void>> => host.watchFiles(watch, { changed, failed, isOurs });
    this.#unwatch = open().catch(failed);
    this.opened = this.#unwatch;
  }

  close(): void {
    this.#closed = true;
    this.#cancelDebounce();
    // A watcher that fails to close can no longer reach us, and that is all that matters here.
    this.#unwatch.then((unwatch) => unwatch?.()).catch(() => {});
  }
}
