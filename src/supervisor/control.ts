import { isGroup, type ReplicasNode, UNNAMED_ROOT } from '../manifest/manifest.ts';
import type { Signal } from '../runner/signals.ts';
import { formatNames } from '../util/names.ts';
import { didYouMean } from '../util/suggest.ts';
import { activityOf } from './node/group-rules.ts';
import { isDormant, isWithin, type Node, selfAndAncestors, subtree } from './node/node.ts';
import { CANCELLED, causeIn, finalEnd, hasRun, isRunning, latestEnd } from './node/state.ts';
import { obstacleTo } from './order/start-order.ts';
import { canResume, requestStart, stoppedGroupAround } from './order/start-requests.ts';
import {
  failedOutcome,
  type Outcome,
  outcomeOfEndedRun,
  outcomeOfStart,
  whyFailed,
} from './outcome/request-outcome.ts';
import { JobPool } from './pools/job-pool.ts';
import { ReplicaSet } from './pools/replica-set.ts';
import { RequestError } from './request-error.ts';
import { runNow } from './schedule/run-now.ts';
import { isReady, whyNeverSettled } from './state/readiness.ts';
import { reportOnVariables, type VariablesReport } from './state/variables.ts';
import type { Supervisor } from './supervisor.ts';

export { MOST_RETRIES } from '../manifest/limits.ts';
export { parseName } from '../manifest/schema/node.ts';
export type { Outcome };

/** What can be done to a running tree, by name. Each throws a `RequestError` if it cannot be done. */
export class Control {
  readonly #supervisor: Supervisor;
  readonly #replicaSets = new WeakMap<ReplicasNode, ReplicaSet>();

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
  }

  /** Returns a test for whether a member is the one called `name`, or lies below it. */
  within(name: string): (member: string) => boolean {
    const node = this.#find(name);
    return (member) => isWithin(this.#supervisor.nodes.get(member), node);
  }

  /** The command of this name. A group stands for its only one, as `web` does for `web.1`. */
  findCommand(name: string): Node {
    const commands = [...subtree(this.#find(name))].filter(({ plan }) => !isGroup(plan));
    const [only, second] = commands;
    if (!only) throw new RequestError('conflict', `${name} has no member to attach to`);
    if (!second) return only;
    const names = formatNames(commands.map((command) => command.name));
    throw new RequestError('invalid', `${name} has several members; choose one of ${names}`);
  }

  /** Resolves once it is gone. Its group runs on, and keeps its place for it unless it is a job. */
  async stop(name: string): Promise<void> {
    const { scheduler } = this.#supervisor;
    const node = this.#findControllable(name);
    const isJob = node.parent?.pool !== undefined;
    // A member on demand is dormant from the first moment of its stop.
    if ((isDormant(node) && !hasRun(node.state)) || node.state.is === 'ended') return;
    if (isUnstarted(node) && !(isJob && node.state.is === 'waiting')) throw notStarted(name);
    scheduler.post(() =>
      node.send({ type: 'stop', signal: 'SIGTERM', next: isJob ? CANCELLED : { is: 'stopped', byName: true } }),
    );
    await scheduler.until(node, () => (node.state.is === 'stopping' ? undefined : true));
  }

  /** Resolves once it is ready again, or has failed. */
  async restart(name: string): Promise<Outcome> {
    const { scheduler, nodes } = this.#supervisor;
    const node = this.#findControllable(name);
    const { parent, state } = node;
    const stoppedGroup = stoppedGroupAround(node);
    if (isUnstarted(node) && !isDormant(node) && !stoppedGroup) throw notStarted(name);
    if (parent?.pool && finalEnd(state))
      throw new RequestError('conflict', `${name} has ended and given up its place in ${parent.name}; submit it again`);
    if (parent?.pool?.leaseOf(node))
      throw new RequestError('conflict', `${name} is a job of a shared queue; cancel it, and submit it again`);
    if (stoppedGroup)
      throw new RequestError('conflict', `the group of ${name} is not running; restart ${stoppedGroup.name}`);
    if (node.plan.kind === 'replicas' && node.members.size === 0)
      throw new RequestError('conflict', `${name} has no replicas to restart; \`jann scale ${name}=1\` starts one`);
    const obstacle = obstacleTo(node, nodes);
    if (obstacle) throw new RequestError('conflict', `cannot start ${name}: ${obstacle}`);

    if (node.schedule) return runNow(node, node.schedule, this.#supervisor);
    const start = { reason: 'name', excused: hasFinished(node) } as const;
    scheduler.post(() => requestStart(node, start));
    return scheduler.until(nodes.top, () => outcomeOfStart(node, this.#supervisor));
  }

  /** Signals the programs of a member, or of all below it. Resolves with their names. */
  async signal(name: string, signal: Signal): Promise<string[]> {
    const reached = await this.#supervisor.processes.signal(signal, this.within(name));
    if (reached.length === 0) throw new RequestError('conflict', `${name} has no process to signal`);
    return reached;
  }

  async scale(name: string, count: number): Promise<void> {
    const node = this.#findControllable(name);
    const { plan } = node;
    if (plan.kind !== 'replicas' || plan.of !== 'run')
      throw new RequestError('invalid', `cannot scale ${name}: only a service with "replicas" in the manifest can be`);
    const set = this.#replicaSets.get(plan) ?? new ReplicaSet(node, plan, this.#supervisor);
    this.#replicaSets.set(plan, set);
    await set.scale(count);
  }

  pool(name: string): JobPool {
    const { pool } = this.#findControllable(name);
    if (!(pool instanceof JobPool)) throw new RequestError('invalid', `${name} is not a dynamic group`);
    return pool;
  }

  /** Resolves once a member, or the tree, is ready, or a closed pool has drained; or once that cannot be. Stops waiting on `abort`. */
  async wait(name: string | undefined, abort: AbortSignal): Promise<Outcome> {
    const { scheduler, nodes } = this.#supervisor;
    const node = name === undefined ? undefined : this.#find(name);
    return scheduler
      .until(
        nodes.top,
        () => (node ? this.#memberOutcome(node) : this.#treeOutcome()) ?? outcomeOfEndedRun(this.#supervisor.summary),
        abort,
      )
      .catch((error: Error) => Promise.reject(abort.aborted ? new RequestError('conflict', error.message) : error));
  }

  /** The variables of a member, or of the root. */
  variables(name: string | undefined): VariablesReport {
    return reportOnVariables(name === undefined ? undefined : this.#find(name), this.#supervisor);
  }

  down(): void {
    if (!this.#supervisor.stopping)
      this.#supervisor.stop({ signal: 'SIGTERM', reason: 'jann down was run', exitCode: 0 });
  }

  #memberOutcome(node: Node): Outcome | undefined {
    if (isDraining(node)) return undefined;
    if (isReady(node)) return { exitCode: 0, message: `${node.name} is ${node.schedule ? 'scheduled' : 'ready'}` };
    const cause = whyFailed(node, this.#supervisor);
    return cause && failedOutcome(cause, this.#supervisor);
  }

  #treeOutcome(): Outcome | undefined {
    const supervisor = this.#supervisor;
    const { top, root } = supervisor.nodes;
    const end = finalEnd(top.state);
    if (isDraining(root)) return undefined;
    if (supervisor.ready || end?.type === 'done') return { exitCode: 0, message: 'ready' };
    const cause = isRunning(top.state) ? whyNeverSettled(root, supervisor.nodes) : causeIn(end);
    return cause && failedOutcome(cause, supervisor);
  }

  #findControllable(name: string): Node {
    const node = this.#find(name);
    if (node.isHeld) throw new RequestError('conflict', `${name} is being reloaded`);
    const isGoingDown = (group: Node): boolean => group.state.is === 'stopping' && !canResume(group);
    const { top } = this.#supervisor.nodes;
    const isOver = this.#supervisor.stopping || (!hasRun(top.state) && top.state.is !== 'pending');
    const isScaledAway = node.parent?.plan.kind === 'replicas' && finalEnd(node.state)?.type === 'cancelled';
    if (isOver || isScaledAway || [...selfAndAncestors(node.parent)].some(isGoingDown))
      throw new RequestError('conflict', `${name} is already on its way down`);
    return node;
  }

  #find(name: string): Node {
    const { nodes } = this.#supervisor;
    const node = nodes.get(name);
    if (node && isWithin(node, nodes.root)) return node;
    const known = [...subtree(nodes.root)].flatMap((member) => (member.name === UNNAMED_ROOT ? [] : [member.name]));
    // supervisorctl calls a group `NAME:*`.
    throw new RequestError('unknown', `there is no member "${name}"${didYouMean(name.replace(/:\*$/, ''), known)}`);
  }
}

/** Whether it is a pool that was ready, has been closed, and still has jobs. */
function isDraining({ pool, state }: Node): boolean {
  return pool?.open === false && state.is === 'ready';
}

function notStarted(name: string): RequestError {
  return new RequestError('conflict', `${name} has not started yet`);
}

/** Whether it has yet to start with its group. */
function isUnstarted({ state }: Node): boolean {
  return state.is === 'pending' || (state.is === 'waiting' && state.start.withGroup === true);
}

/** Whether it is a task, or a group of them, that has done its work once already. */
function hasFinished(node: Node): boolean {
  const end = latestEnd(node.state);
  if (end) return end.type === 'done' || end.type === 'excused';
  return isReady(node) ? node.plan.kind === 'task' || activityOf(node) !== 'work' : node.excused;
}
