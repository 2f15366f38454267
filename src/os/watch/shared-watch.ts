import type { Stats } from 'node:fs';
import { relative } from 'node:path';
import { resolveLinks } from '../../util/links.ts';
import type { WatchListener, WatchSpec } from '../host.ts';
import type { DirectoryEvents, NameListener } from './directory-events.ts';
import { isOutOfReach, namingLimit } from './file-system.ts';
import { isMatch } from './glob.ts';
import { type OwnFileTest, ownFileTest } from './own-files.ts';
import type { Refreshable, RefreshQueue } from './refresh-queue.ts';
import { type Selection, selectBases } from './selection.ts';
import { type WatchContext, WatchedPath } from './watched-path.ts';

/** The watch on one spec. All who ask for that spec, such as replicas, share it, and only the first hears of problems. */
export class SharedWatch implements WatchContext {
  readonly project: string;
  readonly gitignore: boolean;
  readonly aliases: Map<string, number> = new Map();
  readonly listeners: Set<WatchListener> = new Set();
  /** Resolves after the first look, from when on changes are reported. */
  readonly opened: Promise<void>;
  readonly #directory: string;
  readonly #events: DirectoryEvents;
  readonly #queue: RefreshQueue;
  readonly #bases: WatchedPath[];
  /** Until the first look is over: the patterns that have matched nothing. */
  #unmatched: Set<string> | undefined;
  #own: { readonly slice: number; readonly test: OwnFileTest } | undefined;

  constructor(spec: WatchSpec, events: DirectoryEvents, queue: RefreshQueue) {
    this.project = resolveLinks(spec.directory);
    this.gitignore = spec.gitignore === true;
    this.#directory = spec.directory;
    this.#events = events;
    this.#queue = queue;
    this.#unmatched = new Set(spec.paths);
    this.#bases = [...selectBases(spec)].map(([path, selection]) => new WatchedPath(this, path, selection));
    this.refreshAll();
    this.opened = new Promise((resolve) =>
      queue.whenIdle(() => {
        for (const pattern of this.#unmatched ?? []) this.#first?.unmatched(pattern);
        this.#unmatched = undefined;
        resolve();
      }),
    );
  }

  get #first(): WatchListener | undefined {
    return this.listeners.values().next().value;
  }

  refreshAll(): void {
    for (const base of this.#bases) this.#queue.add(base);
  }

  close(): void {
    for (const base of this.#bases) base.close(false);
  }

  refreshSoon(item: Refreshable): void {
    this.#queue.add(item);
  }

  listen(directory: string, name: string | undefined, hear: NameListener): (() => void) | undefined {
    try {
      return this.#events.listen(directory, name, hear);
    } catch (error) {
      if (!isOutOfReach(error)) this.failed(namingLimit(error));
      return undefined;
    }
  }

  found({ wanted }: Selection): void {
    for (const position of wanted) if (isMatch(position)) this.#unmatched?.delete(position.pattern);
  }

  changed(path: string, real: string, stats: Stats | undefined): boolean {
    const first = this.#first;
    if (this.#unmatched || !first) return false;
    const { slice } = this.#queue;
    if (this.#own?.slice !== slice) this.#own = { slice, test: ownFileTest(first.ownFiles(), this.project) };
    if (this.#own.test(real, stats)) return true;
    for (const listener of this.listeners) listener.changed(relative(this.#directory, path));
    return false;
  }

  failed(error: unknown): void {
    this.#first?.failed(error);
  }
}
