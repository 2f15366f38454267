import { type Lane, laneName } from '../../../queue/format.ts';
import { liveHosts, type QueueHost } from '../../../queue/hosts.ts';
import { OrphanCollector } from '../../../queue/orphans.ts';
import { type ActiveJob, MOST_COUNTED, type WaitingLane } from '../../../queue/queue.ts';
import type { Link } from './link.ts';
import { type HostLoad, loadsOf } from './placement.ts';

/** How long a job is left to a host whose turn it is. That host may be frozen, or may see things otherwise. */
export const PATIENCE_MS = 200;
const HOSTS_FRESH_MS = 250;
const TRIM_EVERY_MS = 30_000;

/** For a lane that we have left to others: since when, and how many of its jobs we may take out of turn. */
interface Deferral {
  since: number;
  rounds: number;
  allowance: number;
}

/** What a host has last seen of its queue and of the other hosts. It also does the chores that any host may do. */
export class QueueView {
  /** Counts go down as we take jobs. */
  waiting: readonly WaitingLane[] = [];
  active: readonly ActiveJob[] = [];
  peers: readonly HostLoad[] = [];
  /** This and the other times are those of `performance.now()`. */
  seenAt = -Infinity;
  readonly #link: Link;
  readonly #queue: string;
  readonly #isOurs: (keyOrToken: string) => boolean;
  readonly #orphans: OrphanCollector;
  readonly #deferrals = new Map<string, Deferral>();
  #databaseTime = 0;
  #hosts: readonly QueueHost[] = [];
  #hostsSeenAt = -Infinity;
  #trimmedAt = -Infinity;
  #hasWorkedSinceTrim = true;
  #isDoingChores = false;

  constructor(link: Link, queue: string, isOurs: (keyOrToken: string) => boolean) {
    this.#link = link;
    this.#queue = queue;
    this.#isOurs = isOurs;
    this.#orphans = new OrphanCollector(link.queue, link.store);
  }

  /** On the database's clock. */
  get now(): number {
    return this.#databaseTime + performance.now() - this.seenAt;
  }

  async look(): Promise<void> {
    const { now, waiting, active } = await this.#link.queue.survey(this.#queue);
    const seenAt = performance.now();
    if (waiting.length > 0 && seenAt - this.#hostsSeenAt >= HOSTS_FRESH_MS) await this.#readHosts();
    [this.#databaseTime, this.seenAt, this.waiting, this.active] = [now, seenAt, waiting, active];
    this.peers = loadsOf(this.#hosts, active).filter(({ session }) => !this.#isOurs(session));
    const lanes = new Set(this.#deferrals.size > 0 ? waiting.map(({ lane }) => laneName(lane)) : []);
    for (const name of this.#deferrals.keys()) if (!lanes.has(name)) this.#deferrals.delete(name);
    if (!this.#isDoingChores) void this.#doChores();
  }

  /** Call it for each job that we try to take. */
  noteTaking(taken: WaitingLane): void {
    this.#hasWorkedSinceTrim = true;
    if (taken.count < MOST_COUNTED) this.#setCount(taken.lane, taken.count - 1);
    const deferral = this.#deferrals.get(laneName(taken.lane));
    if (deferral && deferral.allowance > 0) deferral.allowance--;
    else this.#deferrals.delete(laneName(taken.lane));
  }

  noteEmpty(lane: Lane): void {
    this.#setCount(lane, 0);
  }

  /** Whether to go on leaving a lane to other hosts. The longer they leave it too, the more of it we take. */
  defer(lane: Lane): boolean {
    const deferral = this.#deferrals.get(laneName(lane)) ?? { since: this.seenAt, rounds: 0, allowance: 0 };
    this.#deferrals.set(laneName(lane), deferral);
    if (this.seenAt - deferral.since >= PATIENCE_MS)
      Object.assign(deferral, { since: this.seenAt, allowance: 2 ** deferral.rounds++ });
    return deferral.allowance === 0;
  }

  #setCount(lane: Lane, count: number): void {
    this.waiting = this.waiting.map((one) => (one.lane === lane ? { ...one, count } : one));
  }

  async #readHosts(): Promise<void> {
    const hosts = await liveHosts(this.#link.store);
    [this.#hosts, this.#hostsSeenAt] = [hosts.filter(({ queue }) => queue === this.#queue), performance.now()];
  }

  async #doChores(): Promise<void> {
    const now = performance.now();
    const others = this.active.filter(({ token }) => !this.#isOurs(token));
    this.#isDoingChores = true;
    try {
      await this.#orphans.collect(others);
      // Jobs that were too recent for the last trim go with a later one, also when the queue is idle.
      if (now - this.#trimmedAt >= TRIM_EVERY_MS * (this.#hasWorkedSinceTrim ? 1 : 4)) {
        [this.#trimmedAt, this.#hasWorkedSinceTrim] = [now, false];
        await this.#link.queue.trim(this.#queue);
      }
    } catch (error) {
      this.#link.noteTrouble(error);
    }
    this.#isDoingChores = false;
  }
}
