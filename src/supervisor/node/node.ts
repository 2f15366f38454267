import type { Graph } from '../../manifest/graph.ts';
import type { ManifestNode } from '../../manifest/manifest.ts';
import type { Lease } from '../../runner/lease.ts';
import type { Signal } from '../../runner/signals.ts';
import type { MemberEvent } from '../events.ts';
import type { Cause } from '../outcome/cause.ts';
import type { TaskSchedule } from '../schedule/task-schedule.ts';
import type { Advertisement } from './claims.ts';
import type { RunRecord } from './run-record.ts';
import { destination, type End, type NodeState, type Start } from './state.ts';
import type { NodeEvent } from './transitions.ts';

/** A node of a running tree, as other nodes see it. Change it only from within `Scheduler.post`. */
export interface Node {
  readonly name: string;
  readonly plan: ManifestNode;
  readonly parent: Node | undefined;
  /** How many groups are around it. */
  readonly depth: number;
  /** Empty for a command. */
  readonly members: Set<Node>;
  readonly state: NodeState;
  /** Whether it, or a group around it, is not essential. Nothing that happens to it then decides the run. */
  readonly optional: boolean;
  /** False while it is dormant: it has `autostart: false`, or is in such a group, and has not been asked for. */
  readonly enabled: boolean;
  /** Whether it has been ready since its group started. For an optional node, having ended or stopped counts too. */
  readonly hasSettled: boolean;
  /** Whether its latest start runs finished work again by name, so that a failure concerns only whoever asked. */
  readonly excused: boolean;
  /** The request that `defer` has kept. */
  readonly deferredStart: Start | undefined;
  /** Whether a change to a file starts it again. */
  readonly isWatched: boolean;
  /** Whether a reload is about to replace it. Meanwhile it starts nothing, meets no need, and keeps its group alive. */
  readonly isHeld: boolean;
  /** Whether a reload has started it, and it has not been ready since. Its failure then stops nobody. */
  readonly isOnTrial: boolean;
  readonly record: RunRecord;
  /** Set for a dynamic group. */
  readonly pool: Pool | undefined;
  /** Set for a task with a schedule. */
  readonly schedule: TaskSchedule | undefined;
  /** Whether it is a job that the manifest does not have. It runs once, and is not reset with its group. */
  readonly submitted: boolean;

  send(event: NodeEvent): void;
  /** Ends its run unasked, and lets its policies decide what comes next. If `urgent`, it waits for no dependant. */
  end(end: End, urgent?: boolean): void;
  /** Makes it pending again, so that it starts when its group next does. */
  reset(keepSettled: boolean): void;
  setEnabled(enabled: boolean): void;
  hold(isHeld: boolean): void;
  /** Gives it the plan of another manifest. Call it on its group first. */
  replan(plan: ManifestNode): void;
  /** Clears `excused`, so that a failure of its present run counts. Call it when new work is started within it. */
  withdrawExcuse(): void;
  /** Makes it pending, and keeps `start` for when its group resumes. */
  defer(start: Start): void;
  /** Passes a further signal to whatever in it is being stopped. SIGKILL reaches everything. */
  escalate(signal: Signal): void;
  /** Lets a stopping group, whose members have all gone, give up its claims and end. */
  close(): void;
  emit(event: MemberEvent): void;
}

/** What a dynamic group has beyond other groups. */
export interface Pool {
  /** Whether it takes more jobs, and so stays even when it has none. */
  readonly open: boolean;
  /** Whether `close` has taken it off its shared queue. Its own `restart` must not undo that. */
  readonly isDrained: boolean;
  /** Whether its shared queue has yet to be told of a job. It stays for that too. */
  readonly owesResults: boolean;
  /** Set once a job of this run has failed. */
  readonly failure: Cause | undefined;
  /** The value of its presence. */
  readonly advertisement: Advertisement;
  /** Takes the limits that its node's plan has now. Jobs that are running stay, even if they exceed them. */
  resize(): void;
  /** Starts a run afresh. */
  begin(): void;
  /** Begins to take jobs from its shared queue. Resolves with the function that ends that. Undefined if it has none. */
  joinQueue(): Promise<() => Promise<void>> | undefined;
  /** The lease of a job from its shared queue. */
  leaseOf(job: Node): Lease | undefined;
  /** Whether `job` has its slot and reservation. If not, it has joined the queue and is reviewed when its turn comes. */
  admit(job: Node): boolean;
  /** Takes `job` out of the queue, or takes back its slot. */
  release(job: Node): void;
  noteFailure(cause: Cause): void;
  noteEnded(job: Node): void;
  /** Has its presence published again. */
  changed(): void;
}

/** What the rules of order need to know of the whole tree. */
export interface Tree {
  readonly graph: Graph;
  /** Whether a caller is blocked until the tree is ready, so that nobody is there to edit a watched file. */
  readonly isAwaited: boolean;
  /** Whether finished work has ever been run again by name. Until then, no stop has to look for such a run. */
  readonly hasHadRerun: boolean;
  get(name: string): Node | undefined;
}

/** `node`, and then each group around it. */
export function* selfAndAncestors(node: Node | undefined): Iterable<Node> {
  for (let next = node; next; next = next.parent) yield next;
}

/** `node`, and everything below it. */
export function* subtree(node: Node): Iterable<Node> {
  yield node;
  for (const member of node.members) yield* subtree(member);
}

export function isWithin(node: Node | undefined, ancestor: Node): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}

/** Whether it, or a group around it, has `autostart: false` and has not been asked for. */
export function isDormant(node: Node | undefined): boolean {
  return node !== undefined && (!node.enabled || isDormant(node.parent));
}

/** Whether it is a group that is to run again for one member, while the others stay as they are. */
export function willResume({ state, deferredStart }: Node): boolean {
  const next = destination(state);
  const isOnItsWay = next.is === 'waiting' || next.is === 'launching';
  return (isOnItsWay && next.start.resume === true) || deferredStart?.resume === true;
}

/** Whether it is a job, or a part of one. */
export function isInPool({ parent }: Node): boolean {
  return [...selfAndAncestors(parent)].some(({ pool }) => pool);
}

/** Whether it, or a group around it, has a policy that may start it again. */
export function hasRestartPolicyAround(node: Node): boolean {
  return [...selfAndAncestors(node)].some(
    ({ plan }) => plan.restart !== undefined && (plan.restart.on !== 'never' || plan.restart.startRetries),
  );
}

export function findMember(group: Node, test: (member: Node) => boolean): Node | undefined {
  for (const member of group.members) if (test(member)) return member;
  return undefined;
}
