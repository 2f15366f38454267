import type { Lane } from '../../../queue/format.ts';
import { type Amounts, couldRun, type QueueHost, sessionOf } from '../../../queue/hosts.ts';
import { type ActiveJob, MOST_COUNTED, type WaitingLane } from '../../../queue/queue.ts';

/* Which job a host takes next. Every host decides for itself, by the same rules. Nothing here changes anything. */

/**
 * How long smaller jobs may pass one that finds no room. Then the host that is closest to fitting it keeps room for it.
 * After twice as long the next closest does too, and after three times as long all do.
 */
export const PASS_MS = 5000;

const DIMENSIONS = ['memory', 'disk', 'slots'] as const;
export const NOTHING: Amounts = { memory: 0, disk: 0, slots: 0 };

export interface HostLoad extends QueueHost {
  /** What all its jobs have reserved, local and shared. */
  readonly used: Amounts;
}

export interface Situation {
  /** On the database's clock. */
  readonly now: number;
  /** The one that has waited longest is first. */
  readonly waiting: readonly WaitingLane[];
  readonly self: HostLoad;
  /** The shared jobs that have room here. */
  readonly running: readonly { readonly lane: Lane; readonly submittedAt: number }[];
  readonly peers: readonly HostLoad[];
}

/**
 * The oldest lane whose first job fits here, and is this host's to take. `leaveToPeers` is called for one that hosts
 * with fewer jobs should get, and says whether to go on waiting for them.
 */
export function chooseLane(situation: Situation, leaveToPeers: (lane: Lane) => boolean): WaitingLane | undefined {
  const { waiting, self } = situation;
  /** What younger jobs may still take, without being in the way of the job that room is kept for. */
  let spare: Amounts | undefined;
  for (const candidate of waiting) {
    const { lane, count } = candidate;
    if (count <= 0 || !couldRun(self, lane)) continue;
    const fitsNow = fits(lane, roomOn(self)) && (!spare || fits(lane, spare));
    if (fitsNow && (isOurTurn(candidate, situation) || !leaveToPeers(lane))) return candidate;
    spare ??= spareBeside(candidate, situation);
  }
  return undefined;
}

/** The other hosts, each with its local jobs as it has published them, and its shared ones as the queue has them. */
export function loadsOf(hosts: readonly QueueHost[], active: readonly ActiveJob[]): HostLoad[] {
  const used = new Map(hosts.map(({ session, local }) => [session, local]));
  for (const { token, lane } of active) {
    const session = sessionOf(token);
    used.set(session, plus(used.get(session) ?? NOTHING, needOf(lane)));
  }
  return hosts.map((host) => ({ ...host, used: used.get(host.session) ?? NOTHING }));
}

/** Whether a job would be left for us if each of the lane's went, in turn, to the host with the fewest jobs. */
function isOurTurn({ lane, count, serial }: WaitingLane, { self, peers }: Situation): boolean {
  if (count >= MOST_COUNTED) return true;
  const rivals = peers.filter((peer) => couldRun(peer, lane) && fits(lane, roomOn(peer)));
  // Hosts with as many jobs take turns.
  const inOrder = [self, ...rivals].sort((a, b) => (a.session < b.session ? -1 : 1));
  const first = serial % inOrder.length;
  const inTurn = [...inOrder.slice(first), ...inOrder.slice(0, first)];
  const ourPlace = inTurn.indexOf(self);
  const takenBefore = inTurn.map((host, place) => {
    const behindBy = self.used.slots - host.used.slots + Number(place < ourPlace);
    return Math.max(Math.min(behindBy, howManyFit(lane, roomOn(host))), 0);
  });
  return takenBefore.reduce((sum, jobs) => sum + jobs, 0) < count;
}

/**
 * If this host is to keep room for the lane's first job: what is left beside it. Jobs that are older do not count, since
 * it has to wait for those anyway. No room is kept where local jobs are in its way, as they may never end.
 */
function spareBeside({ lane, since }: WaitingLane, { now, self, running, peers }: Situation): Amounts | undefined {
  const couldMakeRoom = (host: HostLoad): boolean => couldRun(host, lane) && fits(lane, minus(host.total, host.local));
  if (now - since < PASS_MS || !couldMakeRoom(self)) return undefined;
  const ours = shortfall(lane, self);
  const isCloser = (peer: HostLoad): boolean =>
    (shortfall(lane, peer) - ours || (peer.session < self.session ? -1 : 1)) < 0;
  const rank = Math.min(peers.filter((peer) => couldMakeRoom(peer) && isCloser(peer)).length, 2);
  if (now - since < PASS_MS * (rank + 1)) return undefined;
  const younger = running.filter(({ submittedAt }) => submittedAt >= since).map((job) => needOf(job.lane));
  return [self.local, needOf(lane), ...younger].reduce(minus, self.total);
}

/** The share of its need that a job does not find on the host, of what is scarcest. */
function shortfall(lane: Lane, host: HostLoad): number {
  const room = roomOn(host);
  return Math.max(0, 1 - room.memory / lane.memory || 0, 1 - room.disk / lane.disk || 0);
}

function howManyFit(lane: Lane, room: Amounts): number {
  const need = needOf(lane);
  return Math.min(...DIMENSIONS.map((one) => (need[one] > 0 ? Math.floor(room[one] / need[one]) : Infinity)));
}

const fits = (lane: Lane, room: Amounts): boolean => howManyFit(lane, room) >= 1;
const roomOn = ({ total, used }: HostLoad): Amounts => minus(total, used);

export function needOf({ memory, disk }: Lane): Amounts {
  return { memory, disk, slots: 1 };
}

export function plus(a: Amounts, b: Amounts): Amounts {
  return { memory: a.memory + b.memory, disk: a.disk + b.disk, slots: a.slots + b.slots };
}

/** Never less than nothing. */
export function minus(a: Amounts, b: Amounts): Amounts {
  const less = (one: keyof Amounts): number => Math.max(a[one] - b[one], 0);
  return { memory: less('memory'), disk: less('disk'), slots: less('slots') };
}
