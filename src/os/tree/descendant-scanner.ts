import { setTimeout as delay } from 'node:timers/promises';
import { exists } from './kill.ts';
import type { ProcessInfo, ProcessTable, Reaper } from './process-table.ts';

/** A child and its descendants, as far as the scanner needs to know them. */
export interface ScannedTree {
  readonly pid: number;
  readonly mark: string;
  /** False once the child has been reaped, and its pid may have been reused. */
  readonly leaderAlive: boolean;
}

type Known = Map<number, { readonly startTime: number; readonly owner: ScannedTree | undefined; zombie?: true }>;

interface Scan {
  readonly found: Map<ScannedTree, ProcessInfo[]>;
  readonly steady: boolean;
}

/** A pid seen in two scans this close together is assumed to be the same process, and is not read again. */
const TRUST_MS = 1000;
const MAX_RESCANS = 8;
const RETRY_MS = 50;
const WARN_AFTER_ATTEMPTS = 20;
const CANNOT_SCAN = 'cannot look for processes while descriptors (ulimit -n) or memory are used up; waiting for some';
const ignore = (): void => {};

/** Finds which process tree each process belongs to. Requests made before a scan begins share it. */
export class DescendantScanner {
  readonly #byMark = new Map<string, ScannedTree>();
  readonly #bySession = new Map<number, ScannedTree>();
  #known: Known = new Map();
  #scannedAt = -Infinity;
  #next: { asked: Set<ScannedTree>; result: Promise<Map<ScannedTree, ProcessInfo[]>> } | undefined;
  #latest: Promise<unknown> | undefined;
  #zombieGroups = new Set<number>();
  /** The start time of our first child. An older process cannot be a descendant of any child. */
  epoch: number | undefined;
  readonly table: ProcessTable;
  /** Children that we had before we started any, and whose start time we may not read. */
  readonly hiddenElders: readonly number[];

  readonly #warn: (message: string) => void;
  readonly #reaper: Reaper | undefined;

  constructor(table: ProcessTable, warn: (message: string) => void = ignore, reaper?: Reaper) {
    this.#reaper = reaper;
    this.#warn = warn;
    this.table = table;
    this.hiddenElders = table.hiddenChildren?.() ?? [];
  }

  add(tree: ScannedTree): void {
    this.epoch ??= (this.table.read(tree.pid) ?? this.table.read(process.pid))?.startTime;
    this.#byMark.set(tree.mark, tree);
    this.#bySession.set(tree.pid, tree);
  }

  remove(tree: ScannedTree): void {
    this.#byMark.delete(tree.mark);
    this.forgetSession(tree);
  }

  /** The living processes of `tree`, besides its leader. */
  async descendants(tree: ScannedTree): Promise<ProcessInfo[]> {
    if (!this.#next) {
      const asked = new Set<ScannedTree>();
      const result = Promise.all([new Promise(setImmediate), this.#latest]).then(() => {
        this.#next = undefined;
        return this.#scanUntilSteady(asked);
      });
      this.#latest = result.then(ignore, ignore);
      this.#next = { asked, result };
    }
    this.#next.asked.add(tree);
    return (await this.#next.result).get(tree) ?? [];
  }

  /** Whether the last scan saw a zombie in this process group. A zombie keeps its group in existence. */
  sawZombieIn(group: number): boolean {
    return this.#zombieGroups.has(group);
  }

  /** A process that died during a scan may have forked after the listing, so such a scan is repeated. */
  async #scanUntilSteady(asked: Set<ScannedTree>): Promise<Map<ScannedTree, ProcessInfo[]>> {
    let scan: Scan = { found: new Map(), steady: this.#haveLeftNothing([...asked]) };
    if (scan.steady) this.#zombieGroups = new Set();
    for (let scans = 0; !scan.steady && scans <= MAX_RESCANS; scans++)
      scan = this.table.refresh ? await this.#scanSnapshot(asked) : await this.#scanWhole(asked);
    for (const tree of asked) {
      const inUse = tree.leaderAlive || scan.found.get(tree)?.some(({ session }) => session === tree.pid);
      if (!inUse) this.forgetSession(tree);
    }
    return scan.found;
  }

  /** Saves reading the whole table after most ends: whatever a leader has left is below an orphan that we have adopted. */
  #haveLeftNothing(trees: readonly ScannedTree[]): boolean {
    if (trees.some(({ leaderAlive }) => leaderAlive)) return false;
    return this.#reaper?.hasOnlyOwnChildren(new Set(trees.map(({ pid }) => pid))) === true;
  }

  /** Repeats `read` until every read of the table in it has worked. */
  async readWhole<T>(read: () => T | Promise<T>): Promise<T> {
    for (let attempts = 1; ; attempts++) {
      const before = this.table.failedReads?.();
      const result = await read();
      if (this.table.failedReads?.() === before) return result;
      if (attempts === WARN_AFTER_ATTEMPTS) this.#warn(CANNOT_SCAN);
      await delay(RETRY_MS);
    }
  }

  #scanWhole(asked: Set<ScannedTree>): Promise<Scan> {
    const known = this.#known;
    return this.readWhole(() => {
      // After a failed attempt, go back to what was known before it, and read every process again.
      if (this.#known !== known) this.#scannedAt = -Infinity;
      this.#known = known;
      return this.#scan(asked);
    });
  }

  /** A snapshot is costly, so it is repeated only for a tree whose processes have all died since it was taken. */
  async #scanSnapshot(asked: Set<ScannedTree>): Promise<Scan> {
    await this.readWhole(() => this.table.refresh?.());
    const { found } = this.#scan(asked);
    let steady = true;
    for (const [tree, processes] of found) {
      const living = processes.filter(({ pid }) => exists(pid));
      if (living.length === 0 && processes.length > 0) steady = false;
      found.set(tree, living);
    }
    return { found, steady };
  }

  #scan(asked: Set<ScannedTree>): Scan {
    const trusted = !this.table.refresh && performance.now() - this.#scannedAt < TRUST_MS;
    this.#scannedAt = performance.now();
    const found = new Map([...asked].map((tree): [ScannedTree, ProcessInfo[]] => [tree, []]));
    const before = this.#known;
    const pids = this.table.pids().filter((pid) => !this.#bySession.get(pid)?.leaderAlive);
    this.#known = new Map();
    this.#zombieGroups = new Set();
    let steady = true;

    // A living process with a reaped leader's pid shows that the pid, and so the session id, was recycled.
    for (const pid of pids) if (this.#bySession.has(pid) && exists(pid)) this.#bySession.delete(pid);
    for (const pid of pids) {
      const entry = before.get(pid);
      if (entry && trusted && !entry.zombie && !(entry.owner && asked.has(entry.owner))) {
        this.#known.set(pid, entry);
        continue;
      }
      const info = this.table.read(pid);
      const seenBefore = entry !== undefined && entry.startTime === info?.startTime;
      if (!info || info.zombie) {
        if (!seenBefore || entry.owner) steady = false;
        if (info) this.#zombieGroups.add(info.group);
        if (info) this.#known.set(pid, { startTime: info.startTime, owner: undefined, zombie: true });
        continue;
      }
      const owner = this.#ownerOf(info, before);
      this.#known.set(pid, { startTime: info.startTime, owner });
      if (owner) found.get(owner)?.push(info);
    }
    return { found, steady };
  }

  /** `before` is the last scan: a process keeps its owner when its parent dies, and passes it on to its children. */
  #ownerOf(info: ProcessInfo, before: Known): ScannedTree | undefined {
    if (info.startTime < (this.epoch ?? 0) || info.pid === process.pid) return undefined;
    const entry = this.#known.get(info.pid) ?? before.get(info.pid);
    const owner =
      (entry?.startTime === info.startTime ? entry.owner : undefined) ??
      this.#bySession.get(info.session) ??
      // A command on our terminal shares our session.
      this.#bySession.get(info.parent) ??
      this.#byMark.get(this.table.markOf(info.pid) ?? '');
    if (owner) return owner;
    const parent = this.table.read(info.parent);
    return parent && this.#ownerOf(parent, before);
  }

  /** Stops attributing processes to `tree` by their session id, which is reused once the session is empty. */
  forgetSession(tree: ScannedTree): void {
    if (this.#bySession.get(tree.pid) === tree) this.#bySession.delete(tree.pid);
  }
}
