import type { Cause, CommandRun } from './command-run.ts';
import { exitError, interruptedError } from './error.ts';
import { isSuccessful } from './spec.ts';

/** Follows a task from its spawn to its end. It is ready when it exits 0. */
export async function runTask(run: CommandRun, ready: () => void): Promise<void> {
  const { spec, signals } = run.context;
  const signalled = signals.first.then((signal): Cause => ({ type: 'signal', signal }));
  const exited = run.child.tree.exit.then((status): Cause => {
    const error = isSuccessful(status, spec) ? undefined : exitError(status);
    if (error) run.announceEnding(error);
    return { type: 'exit', status, error };
  });
  const cause = await Promise.race([signalled, exited]);
  if (cause.type === 'exit' && !cause.error) {
    await run.reportExit(cause);
    ready();
    return linger(run, signalled);
  }
  const killed = await run.stop(cause);
  await run.reportExit(cause);
  throw cause.type === 'signal' ? (killed ?? interruptedError(cause.signal)) : cause.error;
}

/** Keeps a finished task's run going, until it is signalled, for its background processes and its stop command. */
async function linger(run: CommandRun, signalled: Promise<Cause>): Promise<void> {
  const { tree, closed } = run.child;
  const { spec, observer, signals } = run.context;
  const hasLeftovers = await tree.outlived;
  if (hasLeftovers && !signals.signalled) observer.lingering?.('leftovers');
  let cause = await (hasLeftovers || spec.stop?.run ? Promise.race([signalled, closed]) : closed);
  if (!cause && spec.stop?.run) {
    observer.emit({ type: 'idle' });
    if (!signals.signalled) observer.lingering?.('teardown');
    cause = await signalled;
  }
  const killed = cause ? await run.stop(cause) : undefined;
  await run.relay.flush();
  if (killed) throw killed;
}
