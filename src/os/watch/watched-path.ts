import type { Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { errorCode } from '../../util/errors.ts';
import { isWithin, resolveLinks } from '../../util/links.ts';
import type { NameListener } from './directory-events.ts';
import { forEachName, hasCoarseTime, inside, isOutOfReach, lstatIfThere, versionOf } from './file-system.ts';
import { GitRules } from './git-rules.ts';
import { isMatch } from './glob.ts';
import type { Refreshable } from './refresh-queue.ts';
import { type Selection, selectChild, VIRTUALENV_MARKERS } from './selection.ts';

/** What the paths of one spec share. */
export interface WatchContext {
  /** The real path of the spec's directory. */
  readonly project: string;
  readonly gitignore: boolean;
  /** How many links lead to each real directory. */
  readonly aliases: Map<string, number>;
  refreshSoon(item: Refreshable): void;
  listen(directory: string, name: string | undefined, hear: NameListener): (() => void) | undefined;
  found(selection: Selection): void;
  /** Reports a change, unless the file is one that we write. Returns whether it is. */
  changed(path: string, real: string, stats: Stats | undefined): boolean;
  failed(error: unknown): void;
}

/** Directories that link to each other can be reached in very many ways. Only this many links to each are followed. */
const MOST_ALIASES = 8;

/**
 * A file that matches, a directory that may hold one, or a link to either. An event only says where to look: a change is
 * what differs from the last look. So a directory that is made, moved or swapped reports the files in it.
 */
export class WatchedPath implements Refreshable {
  readonly #context: WatchContext;
  readonly #parent: WatchedPath | undefined;
  /** For a base, its whole path. */
  readonly #name: string;
  readonly #selection: Selection;
  #real = '';
  /** Of a file. */
  #version: string | undefined;
  #isOurs = false;
  /** Of a directory. */
  #children: Map<string, WatchedPath> | undefined;
  #git: GitRules | undefined;
  /** The identity of the virtualenv that was last seen here. It is still one while it is being removed. */
  #virtualenv: string | undefined;
  #cleanups: (() => void)[] = [];
  #closed = false;

  constructor(context: WatchContext, name: string, selection: Selection, parent?: WatchedPath) {
    this.#context = context;
    this.#name = name;
    this.#selection = selection;
    this.#parent = parent;
  }

  refresh(): void {
    if (this.#closed) return;
    // The old watches are closed after the new ones are open, so that no event falls between them.
    const old = this.#cleanups;
    this.#cleanups = [];
    try {
      this.#look();
    } catch (error) {
      // The removal of a directory brings an event of its own. One that is barred matters only if it was named.
      if (!isOutOfReach(error) || (!this.#parent && errorCode(error) === 'EACCES')) this.#context.failed(error);
    }
    for (const cleanup of old) cleanup();
  }

  /** Stops watching. With `removed`, the files here count as changed. */
  close(removed: boolean): void {
    this.#closed = true;
    this.#forget(removed);
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
    if (this.#parent) this.#parent.#children?.delete(this.#name);
  }

  /** The path by which the spec reaches it, links and all. */
  get #path(): string {
    return this.#parent ? join(this.#parent.#path, this.#name) : this.#name;
  }

  #look(): void {
    const parent = this.#parent;
    const name = this.#name;
    const place = parent ? inside(parent.#real, name) : name;
    const entry = lstatIfThere(place);
    if (parent && (!entry || parent.#git?.ignores(name, entry.isDirectory()))) return void this.close(!entry);
    const isFollowed = !parent || entry?.isSymbolicLink() === true;
    const real = isFollowed ? this.#follow(place) : place;
    const stats = isFollowed ? lstatIfThere(real) : entry;
    if (stats?.isFile() && this.#selection.wanted.some(isMatch)) this.#seeFile(real, stats);
    else if (stats?.isDirectory() && (!isFollowed || this.#admitLink(real))) this.#seeDirectory(real, stats);
    else if (isFollowed) this.#forget(true);
    else this.close(true);
  }

  /** Resolves `place`, and listens for each name on the way, since any of them may be replaced. */
  #follow(place: string): string {
    // Our parent listens for its own way. The directories that hold the project are taken to stay.
    const settled = this.#parent ? this.#parent.#real : dirname(this.#context.project);
    return resolveLinks(place, (step) => isWithin(settled, step) || this.#listenFor(step));
  }

  /** Whether to follow a link to a directory. One that leads back up is a cycle. */
  #admitLink(real: string): boolean {
    for (let above = this.#parent; above; above = above.#parent) if (isWithin(above.#real, real)) return false;
    const { aliases } = this.#context;
    const count = (change: number): void => {
      const total = (aliases.get(real) ?? 0) + change;
      if (total > 0) aliases.set(real, total);
      else aliases.delete(real);
    };
    const isFollowedAlready = this.#children !== undefined && real === this.#real;
    if (this.#parent && !isFollowedAlready && (aliases.get(real) ?? 0) >= MOST_ALIASES) return false;
    count(1);
    this.#cleanups.push(() => count(-1));
    return true;
  }

  #seeFile(real: string, stats: Stats): void {
    if (this.#children) this.#forget(true);
    this.#context.found(this.#selection);
    this.#isOurs &&= real === this.#real;
    this.#real = real;
    const version = versionOf(stats);
    if (version !== this.#version || hasCoarseTime(stats)) this.#report(stats);
    this.#version = version;
  }

  #seeDirectory(real: string, { ino, birthtimeMs, size }: Stats): void {
    const identity = `${ino} ${birthtimeMs}`;
    if (identity === this.#virtualenv) return;
    if (this.#version !== undefined) this.#forget(true);
    this.#context.found(this.#selection);
    this.#real = real;
    this.#children ??= new Map();
    // The watch comes before the listing, so that a file which appears meanwhile is in at least one of them.
    this.#listen(real, undefined, (name) => this.#hear(name));
    if (this.#context.gitignore) this.#git = this.#readGitRules();
    let isVirtualenv = false;
    forEachName(real, size, (name, isFile) => {
      isVirtualenv ||= VIRTUALENV_MARKERS.has(name);
      this.#childAt(name, isFile);
    });
    if (isVirtualenv && this.#parent) {
      this.#virtualenv = identity;
      this.#forget(false);
    }
    for (const child of this.#children?.values() ?? []) this.#context.refreshSoon(child);
  }

  #readGitRules(): GitRules {
    const listenFor = (file: string): void => this.#listenFor(file);
    const above = this.#parent ? this.#parent.#git : undefined;
    return above
      ? above.enter(this.#name, this.#real, listenFor)
      : GitRules.at(this.#real, this.#context.project, listenFor);
  }

  #hear(name: string | undefined): void {
    const changed = name === undefined || VIRTUALENV_MARKERS.has(name) ? this : this.#childAt(name, false);
    if (changed) this.#context.refreshSoon(changed);
  }

  /** The child of that name, which is added if it is selected. `isFile` is false if that is not known. */
  #childAt(name: string, isFile: boolean): WatchedPath | undefined {
    const children = this.#children;
    if (!children || children.has(name)) return children?.get(name);
    const selection = selectChild(this.#selection, name, isFile);
    if (selection) children.set(name, new WatchedPath(this.#context, name, selection, this));
    return children.get(name);
  }

  #listenFor(path: string): void {
    this.#listen(dirname(path), basename(path), () => this.#context.refreshSoon(this));
  }

  #listen(directory: string, name: string | undefined, hear: NameListener): void {
    const stop = this.#context.listen(directory, name, hear);
    if (stop) this.#cleanups.push(stop);
  }

  #forget(removed: boolean): void {
    if (removed && this.#version !== undefined) this.#report(undefined);
    for (const child of this.#children?.values() ?? []) child.close(removed);
    this.#version = undefined;
    this.#children = undefined;
  }

  #report(stats: Stats | undefined): void {
    this.#isOurs ||= this.#context.changed(this.#path, this.#real, stats);
  }
}
