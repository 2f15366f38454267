import { isGroup } from '../../manifest/manifest.ts';
import { formatNames } from '../../util/names.ts';
import type { Change } from '../events.ts';
import { type Node, subtree } from '../node/node.ts';
import { someMember } from '../node/some-member.ts';
import { causeIn, finalEnd, hasRun, isRunning } from '../node/state.ts';
import type { Cause } from '../outcome/cause.ts';
import { failedOutcome, type Outcome, outcomeOfEndedRun, whyFailed } from '../outcome/request-outcome.ts';
import { unsettledNodes } from '../state/readiness.ts';
import { stateName } from '../state/status.ts';
import type { Supervisor } from '../supervisor.ts';

/** Resolves once the tree is ready, has a failure that keeps it from that, or has nothing left that it can do by itself. */
export function outcomeOfReload(
  supervisor: Supervisor,
  changes: readonly Change[],
  abort?: AbortSignal,
): Promise<Outcome> {
  const { scheduler, nodes } = supervisor;
  let setbacksSeen = -1;
  let failure: Cause | undefined;
  const check = (): Outcome | undefined => {
    const end = finalEnd(nodes.top.state);
    if (supervisor.ready || end?.type === 'done')
      return readyOutcome(changes.flatMap(({ name, action }) => (action !== 'update' && nodes.get(name)) || []));
    if (end?.type === 'failed') return failedOutcome(end.cause, supervisor);
    if (nodes.top.state.is === 'stopping' || !hasRun(nodes.top.state)) return outcomeOfEndedRun(supervisor.summary);
    const isIdle = !isAnyOnItsWay(nodes.top);
    if (isIdle || setbacksSeen !== scheduler.setbacks) failure = firstFailure(supervisor);
    setbacksSeen = scheduler.setbacks;
    if (failure) return failedOutcome(failure, supervisor);
    return isIdle ? idleOutcome([...unsettledNodes(nodes.root)].flatMap(unfinishedJobsOf)) : undefined;
  };
  return scheduler.until(nodes.top, check, abort);
}

function readyOutcome(started: readonly Node[]): Outcome {
  const failed = started.filter((node) => stateName(node) === 'failed' || stateName(node) === 'skipped');
  const without = failed.length > 0 ? `, but without ${formatNames(failed.map(({ name }) => name))}` : '';
  return { exitCode: 0, message: `the tree is ready${without}` };
}

function firstFailure(supervisor: Supervisor): Cause | undefined {
  for (const node of unsettledNodes(supervisor.nodes.root)) {
    const { state } = node;
    const own = state.is === 'stopping' && state.next.is === 'watching' ? causeIn(state.next.end) : undefined;
    const cause = node.optional ? undefined : (own ?? whyFailed(node, supervisor));
    if (cause) return cause;
  }
  return undefined;
}

function isAnyOnItsWay(top: Node): boolean {
  for (const { state, plan, record, submitted, parent, isHeld, schedule } of subtree(top)) {
    // A later reload is under way.
    if (isHeld) return true;
    if (schedule) continue;
    if (state.is === 'launching' ? !record.waitingForClaim : state.is === 'stopping' || state.is === 'backoff')
      return true;
    if (state.is === 'starting' && !isGroup(plan) && !(submitted && parent && isIndifferentToJobs(parent))) return true;
    if (state.is === 'ready' && plan.kind === 'task' && !state.lingering) return true;
  }
  return false;
}

const hasQueuedMember = someMember(({ submitted, state }) => !submitted && state.is === 'waiting');

/** An open pool is ready whatever its submitted jobs do, but a member of the manifest may be waiting for their room. */
function isIndifferentToJobs(group: Node): boolean {
  return group.pool?.open === true && !hasQueuedMember(group);
}

/** What a closed pool waits for. Any other node stands for itself. */
function unfinishedJobsOf(node: Node): Node[] {
  if (!node.pool || !isRunning(node.state)) return [node];
  const jobs = [...node.members].filter((job) => job.enabled && !finalEnd(job.state));
  const unready = jobs.flatMap((job) => [...unsettledNodes(job)]).flatMap(unfinishedJobsOf);
  return unready.length > 0 ? unready : [node];
}

function whatHolds(node: Node): string {
  if (node.pool && isRunning(node.state)) return 'its jobs to end';
  return node.parent?.pool && node.state.is === 'waiting' ? `room in ${node.parent.name}` : 'a lock';
}

/** A standby, or a member that was stopped by name, is no failure of the reload. One that waits for either of them is. */
function idleOutcome(unready: readonly Node[]): Outcome {
  const words = unready.map((node) => {
    const { name, record } = node;
    if (record.waitingFor) return `${name} waits for ${record.waitingFor}`;
    return stateName(node) === 'stopped' ? `${name} is stopped` : `${name} waits for ${whatHolds(node)}`;
  });
  const exitCode = unready.some(({ record, pool, state }) => record.waitingFor || (pool && isRunning(state))) ? 1 : 0;
  return { exitCode, message: `the manifest is applied, but the tree is not ready: ${formatNames(words)}` };
}
