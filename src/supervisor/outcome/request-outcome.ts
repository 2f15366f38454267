import type { SupervisorContext } from '../context.ts';
import type { RunSummary } from '../events.ts';
import { type Node, selfAndAncestors } from '../node/node.ts';
import { causeIn, destination, hasRun, isRunning, latestEnd } from '../node/state.ts';
import { isReady, whyNever } from '../state/readiness.ts';
import { type Cause, causeOf, describe } from './cause.ts';

/** How something that was waited for turned out. */
export interface Outcome {
  readonly exitCode: number;
  readonly message: string;
  readonly lastLines?: readonly string[] | undefined;
}

/** The outcome for a failure. There is none yet while the culprit's last lines may still be on their way. */
export function failedOutcome(cause: Cause, { nodes, logs }: SupervisorContext): Outcome | undefined {
  const state = nodes.get(cause.culprit)?.state;
  if (state?.is === 'stopping' && state.end) return undefined;
  return { exitCode: cause.exitCode || 1, message: describe(cause), lastLines: logs.lastLines(cause.culprit) };
}

/** The outcome of whatever was still waited for when the run ended. */
export function outcomeOfEndedRun(summary: RunSummary | undefined): Outcome | undefined {
  if (!summary) return undefined;
  const { exitCode, reason, culprit } = summary;
  return { exitCode: exitCode || 1, message: `the run ended first: ${reason}`, lastLines: culprit?.lastLines };
}

/** Why `node` has failed to get ready. Absent while it may still do so without a new request. */
export function whyFailed(node: Node, { nodes }: SupervisorContext): Cause | undefined {
  const { state } = node;
  const own = state.is === 'ended' || state.is === 'watching' ? causeIn(state.end) : undefined;
  return own ?? (state.is === 'stopping' ? undefined : whyNever(node, 'ready', nodes));
}

/** How a start that has been asked for has turned out, once that is known. */
export function outcomeOfStart(node: Node, context: SupervisorContext): Outcome | undefined {
  const { name, plan, state, record } = node;
  if (isReady(node)) return { exitCode: 0, message: `${name} ${plan.kind === 'task' ? 'has finished' : 'is ready'}` };
  if (state.is === 'stopping') return undefined;
  const isCancelled = state.is === 'ended' && state.end.type === 'cancelled';
  if (state.is === 'stopped' && !state.byName && isRestartingWithGroup(node)) return undefined;
  if (state.is === 'stopped' || isCancelled) {
    const { failure } = record;
    const own = record.spawned && failure && causeOf(name, failure.error, failure.exitCode);
    return failedOutcome(own || stoppedEarly(node), context);
  }
  const cause = whyFailed(node, context) ?? stoppedPart(node);
  return cause && failedOutcome(cause, context);
}

/** Whether its group is stopping only to start again, with it. A task with a schedule would not run then. */
function isRestartingWithGroup({ parent, schedule }: Node): boolean {
  const group = [...selfAndAncestors(parent)].findLast(({ state }) => state.is === 'stopping');
  return !schedule && group !== undefined && destination(group.state).is === 'waiting';
}

/** If another member's end has stopped a group around `node`, the cause names that too, and has its code and lines. */
function stoppedEarly(node: Node): Cause {
  const predicate = 'was stopped before it was ready';
  const [other] = [...selfAndAncestors(node.parent)].flatMap(({ state }) => causeIn(latestEnd(state)) ?? []);
  if (!other || other.subject === node.name) return causeOf(node.name, predicate, 1);
  return { ...other, subject: node.name, predicate: `${predicate}, because ${describe(other)}` };
}

/** A stop, of a group around `node` or of a member that it cannot be ready without, ends the wait for it. */
function stoppedPart(node: Node): Cause | undefined {
  const around = [...selfAndAncestors(node.parent)].find(({ state }) => destination(state).is === 'stopped');
  if (around) return stoppedEarly(node);
  if (!isRunning(node.state) || node.pool) return undefined;
  for (const member of node.members) {
    if (!member.enabled || !member.plan.essential || isReady(member)) continue;
    if (member.state.is === 'watching') return causeIn(member.state.end);
    const cause = member.state.is === 'stopped' ? stoppedEarly(member) : hasRun(member.state) && stoppedPart(member);
    if (cause) return cause;
  }
  return undefined;
}
