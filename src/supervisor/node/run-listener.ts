import { causeFromError, causeOf, LOCK_EXIT_CODE } from '../outcome/cause.ts';
import type { Node } from './node.ts';
import type { RunListener } from './run.ts';
import type { RunReporter } from './run-reporter.ts';
import type { Scheduler } from './scheduler.ts';
import { DONE, type End, isRunning } from './state.ts';

/** What a controller does for its own run, and for no other node. */
interface RunOwner {
  /** Ends the command, and signals it. */
  terminate(end: End): void;
  /** A task has finished while it waited for its turn to stop. */
  finishedWhileStopping(): void;
  /** Called just before the `gone` event, which may begin the next run. */
  runGone(): void;
}

/** Turns what happens in a run of `node` into the events that change its state. */
export function runListener(node: Node, reporter: RunReporter, scheduler: Scheduler, owner: RunOwner): RunListener {
  const endFrom = (error: Error | undefined): End => {
    if (error) return { type: 'failed', cause: causeFromError(reporter.subject.name, error) };
    const { name, plan } = node;
    if (plan.kind !== 'run') return DONE;
    return { type: 'exited', cause: causeOf(name, `exited with ${plan.successCodes ? 'success' : 'code 0'}`, 0) };
  };
  return {
    spawning: () => node.send({ type: 'spawn' }),
    spawned() {
      node.record.spawned = true;
      scheduler.changed(node, false);
    },
    ready() {
      if (node.plan.kind === 'task' && node.state.is === 'stopping' && !node.state.hasTurn)
        owner.finishedWhileStopping();
      node.send({ type: 'ready' });
    },
    lingering(lingering) {
      // A job does not keep its slot for what it has left behind, nor does a run of a schedule hold up the next.
      if ((node.schedule || (node.parent?.pool && !node.isWatched)) && isRunning(node.state)) owner.terminate(DONE);
      else node.send({ type: 'ready', lingering });
    },
    ending: (error) => node.end(endFrom(error)),
    claimChanged(change) {
      reporter.claim(change);
      // A node that is not essential holds nothing up while it waits for a claim, and does again once it has won.
      scheduler.changed(node, node.optional && !node.record.waitingForClaim);
      if (change.claim !== 'lock' || change.change !== 'lost') return;
      const predicate = `lost the lock "${change.key}": ${change.reason}`;
      node.end({ type: 'failed', cause: causeOf(reporter.subject.name, predicate, LOCK_EXIT_CODE) }, true);
    },
    gone(error) {
      const { state } = node;
      if (state.is !== 'stopping' || !(state.hasTurn || state.end)) node.end(endFrom(error));
      owner.runGone();
      node.send({ type: 'gone', error });
    },
  };
}
