import { watch } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { isWithin } from '../../util/links.ts';

/** Hears that something has happened in a directory, and to which name if that is known. */
export type NameListener = (name: string | undefined) => void;

/** Opens a watch as `fs.watch` does. `onEvent` gets a path relative to `directory`, or none if events may be missing. */
export type OpenWatch = (directory: string, recursive: boolean, onEvent: NameListener) => { close(): void };

interface Directory {
  /** Each with the one name that it listens for, or none for all. */
  readonly listeners: Set<{ readonly name: string | undefined; readonly hear: NameListener }>;
  handle?: { close(): void } | undefined;
  isRecursive?: boolean;
}

/** inotify queues 16,384 events by default, and Node does not say when more were dropped. A burst is the only sign. */
const SUSPECT_BURST = 4096;

const openWithNode: OpenWatch = (directory, recursive, onEvent) =>
  watch(directory, { recursive }, (_, name) => onEvent(name || undefined)).on('error', () => onEvent(undefined));

/**
 * The OS's watches, which all listeners share. There is one for each directory and none for a file. All paths are real.
 *
 * With `recursive`, which is for macOS, a directory's watch serves those below it too. There each watch that is opened or
 * closed restarts the stream of events, which loses some, and only a few thousand can be open.
 */
export class DirectoryEvents {
  readonly #directories = new Map<string, Directory>();
  readonly #onLoss: () => void;
  readonly #recursive: boolean;
  readonly #open: OpenWatch;
  #burst = 0;

  /** `onLoss` is called when events may have been dropped. */
  constructor(onLoss: () => void, recursive = process.platform === 'darwin', open = openWithNode) {
    this.#onLoss = onLoss;
    this.#recursive = recursive;
    this.#open = open;
  }

  /** Listens for one name in a directory, or for all, until the returned function is called. Throws as `fs.watch` does. */
  listen(path: string, name: string | undefined, hear: NameListener): () => void {
    const directory = this.#directories.get(path) ?? { listeners: new Set() };
    this.#watch(path, directory, this.#recursive && name === undefined);
    const listener = { name, hear };
    directory.listeners.add(listener);
    this.#directories.set(path, directory);
    return () => {
      if (!directory.listeners.delete(listener) || directory.listeners.size > 0) return;
      this.#directories.delete(path);
      directory.handle?.close();
      if (directory.isRecursive) this.#rewatchBelow(path);
    };
  }

  #watch(path: string, directory: Directory, recursive: boolean): void {
    const { handle, isRecursive } = directory;
    if (this.#recursive && (isRecursive || (handle && !recursive) || this.#isCovered(path))) return;
    // An inotify watch is of a directory and not of its path. Another may be there by now, even with the same inode number.
    directory.handle = this.#open(path, recursive, (name) => this.#dispatch(path, name));
    directory.isRecursive = recursive;
    handle?.close();
  }

  #isCovered(path: string): boolean {
    const parent = dirname(path);
    return path !== sep && (this.#directories.get(parent)?.isRecursive || this.#isCovered(parent));
  }

  /** Gives watches of their own to the directories that the one at `closed` was serving. */
  #rewatchBelow(closed: string): void {
    for (const path of [...this.#directories.keys()].filter((other) => isWithin(other, closed)).sort()) {
      const directory = this.#directories.get(path) as Directory;
      const wantsAll = [...directory.listeners].some(({ name }) => name === undefined);
      try {
        this.#watch(path, directory, wantsAll);
      } catch {
        // Its listeners look again, and meet the error themselves.
        for (const { hear } of directory.listeners) hear(undefined);
      }
    }
  }

  #dispatch(watched: string, relativePath: string | undefined): void {
    if (this.#burst++ === 0) setImmediate(() => this.#endBurst());
    const path = relativePath?.includes(sep) ? join(watched, dirname(relativePath)) : watched;
    const name = relativePath && basename(relativePath);
    for (const listener of this.#directories.get(path)?.listeners ?? []) {
      if (name === undefined || listener.name === undefined || listener.name === name) listener.hear(name);
    }
  }

  #endBurst(): void {
    if (this.#burst >= SUSPECT_BURST) this.#onLoss();
    this.#burst = 0;
  }
}
