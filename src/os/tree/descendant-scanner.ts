import type { ProcessInfo, ProcessTable } from './process-table.ts';

/** A child and its descendants, as far as the scanner needs to know them. */
export interface ScannedTree {
  readonly pid: number;
  readonly mark: string;
  /** False once the child has been reaped, and its pid may have been reused. */
  readonly leaderAlive: boolean;
}

/** A pid seen in two scans this close together is assumed to be the same process, and is not read again. */
const TRUST_MS = 1000;
const MAX_RESCANS = 8;

/** Finds which process tree each process belongs to. Requests made in one turn of the event loop share a scan. */
export class DescendantScanner {
  readonly #byMark = new Map<string, ScannedTree>();
  readonly #bySession = new Map<number, ScannedTree>();
  #known = new Map<number, { readonly startTime: number; readonly owner: ScannedTree | undefined }>();
  #scannedAt = -Infinity;
  #next: { asked: Set<ScannedTree>; result: Promise<Map<ScannedTree, ProcessInfo[]>> } | undefined;
  /** The start time of our first child. An older process cannot be a descendant of any child. */
  epoch: number | undefined;
  readonly table: ProcessTable;

  constructor(table: ProcessTable) {
    this.table = table;
  }

  add(tree: ScannedTree): void {
    this.epoch ??= this.table.read(tree.pid)?.startTime;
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
      const result = new Promise(setImmediate).then(() => {
        this.#next = undefined;
        return this.#scanUntilSteady(asked);
      });
      this.#next = { asked, result };
    }
    this.#next.asked.add(tree);
    return (await this.#next.result).get(tree) ?? [];
  }

  /** A process that died during a scan may have forked after the listing, so such a scan is repeated. */
  #scanUntilSteady(asked: Set<ScannedTree>): Map<ScannedTree, ProcessInfo[]> {
    let scan = this.#scan(asked);
    for (let rescans = 0; !scan.steady && rescans < MAX_RESCANS; rescans++) scan = this.#scan(asked);
    for (const tree of asked) {
      const inUse = tree.leaderAlive || scan.found.get(tree)?.some(({ session }) => session === tree.pid);
      if (!inUse) this.forgetSession(tree);
    }
    return scan.found;
  }

  #scan(asked: Set<ScannedTree>): { found: Map<ScannedTree, ProcessInfo[]>; steady: boolean } {
    const trusted = performance.now() - this.#scannedAt < TRUST_MS;
    this.#scannedAt = performance.now();
    const found = new Map([...asked].map((tree): [ScannedTree, ProcessInfo[]] => [tree, []]));
    const before = this.#known;
    const pids = this.table.pids().filter((pid) => !this.#bySession.get(pid)?.leaderAlive);
    this.#known = new Map();
    let steady = true;

    // A living process with a reaped leader's pid shows that the pid, and so the session id, was recycled.
    for (const pid of pids) this.#bySession.delete(pid);
    for (const pid of pids) {
      const entry = before.get(pid);
      if (entry && trusted && !(entry.owner && asked.has(entry.owner))) {
        this.#known.set(pid, entry);
        continue;
      }
      const info = this.table.read(pid);
      const seenBefore = entry !== undefined && entry.startTime === info?.startTime;
      if (!info || info.zombie) {
        if (!seenBefore || entry.owner) steady = false;
        if (info) this.#known.set(pid, { startTime: info.startTime, owner: undefined });
        continue;
      }
      const owner = (seenBefore ? entry.owner : undefined) ?? this.#ownerOf(info);
      this.#known.set(pid, { startTime: info.startTime, owner });
      if (owner) found.get(owner)?.push(info);
    }
    return { found, steady };
  }

  #ownerOf(info: ProcessInfo): ScannedTree | undefined {
    if (info.startTime < (this.epoch ?? 0) || info.pid === process.pid) return undefined;
    const owner = this.#bySession.get(info.session) ?? this.#byMark.get(this.table.markOf(info.pid) ?? '');
    if (owner) return owner;
    const parent = this.table.read(info.parent);
    return parent && (this.#known.get(parent.pid)?.owner ?? this.#ownerOf(parent));
  }

  /** Stops attributing processes to `tree` by their session id, which is reused once the session is empty. */
  forgetSession(tree: ScannedTree): void {
    if (this.#bySession.get(tree.pid) === tree) this.#bySession.delete(tree.pid);
  }
}
