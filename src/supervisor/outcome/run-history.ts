import { CommandError } from '../../command/error.ts';
import { unfinishedTasks } from '../node/group-rules.ts';
import { isInPool, type Node, selfAndAncestors, subtree, willResume } from '../node/node.ts';
import { finalEnd, isRunning } from '../node/state.ts';
import { type Cause, causeFromError } from './cause.ts';

/** What goes wrong while the whole tree is stopping. Earlier failures show in the states of the nodes. */
export class RunHistory {
  /** Members that failed by themselves, earliest first. */
  readonly failures: Cause[] = [];
  /** Members that were asked to stop, and had to be killed. */
  readonly killed: Cause[] = [];
  /** Jobs that were stopped before they had finished. */
  readonly cutShort: string[] = [];
  hasInterruptedTask = false;

  noteFailure(node: Node, cause: Cause): void {
    // A job's failure counts through its pool.
    if (decidesTheExit(node) && !isInPool(node)) this.failures.push(cause);
  }

  noteStopError(node: Node, error: Error): void {
    if (!(error instanceof CommandError)) return;
    const wasStopped = error.reason === 'killed' || error.reason === 'interrupted';
    if (wasStopped && node.plan.kind === 'task' && isInPool(node) && isRunEnding(node)) this.cutShort.push(node.name);
    if (!decidesTheExit(node)) return;
    if (error.reason === 'killed') this.killed.push(causeFromError(node.name, error));
    if (error.reason === 'interrupted') this.hasInterruptedTask = true;
  }
}

function decidesTheExit(node: Node): boolean {
  return isRunEnding(node) && canFailTheRun(node);
}

function isRunEnding(node: Node): boolean {
  return [...selfAndAncestors(node)].at(-1)?.state.is === 'stopping';
}

/** Whether it is essential, and is no part of finished work that is being run again by name. */
function canFailTheRun(node: Node): boolean {
  return !node.optional && ![...selfAndAncestors(node)].some(({ excused }) => excused);
}

/** The failures of essential members whose groups run on without them, the latest first. */
export function toleratedFailures(root: Node): Cause[] {
  return membersThatDecide(root)
    .filter(({ parent }) => parent && (isRunning(parent.state) || willResume(parent)))
    .sort((a, b) => b.record.endOrder - a.record.endOrder)
    .flatMap(({ state }) => {
      const end = finalEnd(state);
      return end?.type === 'failed' ? [end.cause] : [];
    });
}

/** The failure of an essential member that is waiting for a change to its files. */
export function watchedFailure(root: Node): Cause | undefined {
  for (const { state } of membersThatDecide(root))
    if (state.is === 'watching' && state.end.type === 'failed') return state.end.cause;
  return undefined;
}

function membersThatDecide(root: Node): Node[] {
  return [...subtree(root)].filter((node) => canFailTheRun(node) && !isInPool(node));
}

/** Whether an essential task was stopped before it had finished. In a tree of only tasks, one that never began counts. */
export function hasUnfinishedTask(top: Node, onlyTasks: boolean): boolean {
  return unfinishedTasks(top).some(({ state }) => onlyTasks || state.is === 'stopped');
}
