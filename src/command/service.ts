import type { ExitStatus, ProcessTree } from '../os/host.ts';
import type { Cause, CommandRun } from './command-run.ts';
import { CommandError, exitError } from './error.ts';
import type { Health } from './health.ts';
import { type CommandSpec, isSuccessful } from './spec.ts';

const LEFTOVERS_WARNING =
  'it exited and left processes in the background, which are stopped with it; if they are the service, set `daemon: true`';
const FORK_ENDED_WARNING =
  'what it left in the background has ended; the exit code that counts is that of its command, unless `daemon: true` is set';

/** Follows a service from its spawn to its end. */
export async function runService(run: CommandRun, health: Health, ready: () => void): Promise<void> {
  const { spec, observer } = run.context;
  const cause = await untilEnding(run, health, ready);
  const probing = health.cancel();
  const expectsLeftovers = spec.daemon || spec.mayFork || spec.isMain;
  if (!expectsLeftovers && cause.type === 'exit' && cause.status.code === 0 && (await run.child.tree.outlived))
    observer.emit({ type: 'warning', message: LEFTOVERS_WARNING });
  const killed = await run.stop(cause);
  await run.reportExit(cause);
  await probing;
  const error = cause.type === 'signal' ? killed : (cause.error ?? killed);
  if (error) throw error;
}

/** Runs the probes and calls `ready`. Resolves with the first thing that ends the service. */
function untilEnding(run: CommandRun, health: Health, ready: () => void): Promise<Cause> {
  const { tree } = run.child;
  const { spec, signals, observer } = run.context;
  return new Promise((resolve) => {
    let state: 'starting' | 'ready' | 'ending' = 'starting';
    const end = (cause: Cause): void => {
      if (state === 'ending') return;
      state = 'ending';
      resolve(cause);
      if (cause.type !== 'signal') run.announceEnding(cause.error);
    };
    const fail = (error: CommandError): void => end({ type: 'probe', error });
    const becomeReady = (): void => {
      if (state !== 'starting') return;
      state = 'ready';
      ready();
      health.probeLiveness(fail);
    };
    const circumstance = (): string => {
      if (state === 'ready') return '';
      const { waiting } = health;
      return ` before it was ready${waiting ? ` (${waiting.probe}: ${waiting.lastError})` : ''}`;
    };

    const mayFork = (): boolean =>
      spec.mayFork === 'at-any-time' || (spec.mayFork === 'while-starting' && state === 'starting');

    void signals.first.then((signal) => end({ type: 'signal', signal }));
    void tree.exit.then(async (status) => {
      if (spec.external && isSuccessful(status, spec)) return spec.ready?.length ? undefined : becomeReady();
      if (spec.daemon && isSuccessful(status, spec)) return end(await daemonEnd(tree, status, circumstance));
      if (mayFork() && (await hasForked(tree, spec))) {
        await tree.gone;
        if (state !== 'ending') observer.emit({ type: 'warning', message: FORK_ENDED_WARNING });
      }
      if (spec.mayEndEarly && state === 'starting') await lastLinesProbed(run);
      // A service without probes is ready from its spawn, so its exit is never "before it was ready".
      const when = spec.ready?.length ? circumstance() : '';
      end({
        type: 'exit',
        status,
        error: isSuccessful(status, spec) && (!when || spec.mayEndEarly) ? undefined : exitError(status, when),
      });
    });
    const readyIfForked = (): void => void hasForked(tree, spec).then((forked) => forked && becomeReady());
    const probesPassed = (): void => {
      if (spec.daemon || (mayFork() && !tree.leaderAlive)) readyIfForked();
      else if (spec.external ? spec.ready?.length : tree.leaderAlive || spec.mayEndEarly) becomeReady();
    };
    if (spec.daemon) health.awaitFork(tree.exit, fail);
    health.probeReadiness(probesPassed, fail);
  });
}

/** Resolves once the probes have seen all the output of a command that has exited and left nothing. */
async function lastLinesProbed({ child, relay, context }: CommandRun): Promise<void> {
  if (await child.tree.outlived) return;
  relay.hurry();
  await child.closed;
  await new Promise<void>((resolve) => context.host.clock.after(0, resolve));
}

/** Resolves once a daemon's command has exited, with whether it succeeded and left a descendant. */
async function hasForked(tree: ProcessTree, spec: CommandSpec): Promise<boolean> {
  return isSuccessful(await tree.exit, spec) && tree.outlived;
}

/** Waits for the end of a daemon whose command has exited 0. Nobody asked for that end, so it is always a failure. */
async function daemonEnd(tree: ProcessTree, commandStatus: ExitStatus, circumstance: () => string): Promise<Cause> {
  if (!(await tree.outlived)) {
    const message =
      'exited with code 0 and left no process running, although it is marked as a daemon' +
      ' (one that is started through sudo or su may not be found)';
    return { type: 'exit', status: commandStatus, error: new CommandError('exited', 1, message) };
  }
  await tree.gone;
  const status = tree.daemonExit;
  if (status) {
    const why = circumstance() || (status.code === 0 ? ', but a daemon has to run until it is stopped' : '');
    return { type: 'exit', status, error: exitError(status, why) };
  }
  const error = new CommandError('exited', 1, `ended with an unknown exit status${circumstance()}`);
  return { type: 'exit', status: { code: 1, signal: null }, error };
}
