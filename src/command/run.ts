import type { CommandHost } from '../os/host.ts';
import { currentLeases } from '../runner/lease.ts';
import type { Runner } from '../runner/runner.ts';
import { CommandRun } from './command-run.ts';
import { CommandError, interruptedError } from './error.ts';
import { Health } from './health.ts';
import { runService } from './service.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';
import { runTask } from './task.ts';

/** One OS process, with all that it starts, as a runner. It has ended when they are gone and its output is drained. */
export function commandRunner(spec: CommandSpec, observer: CommandObserver, host: CommandHost): Runner {
  return async (signals, ready, leaving) => {
    // A run's last output is taken even if the reader is behind. Without this wait, many short runs could fill memory.
    await Promise.race([observer.backlog('stdout', true) ?? observer.backlog('stderr', true), signals.first]);
    if (spec.daemon && !signals.signalled) checkCanFollow(host);
    for (const port of [spec.port, ...Object.values(spec.ports ?? {})])
      if (port !== undefined && !signals.signalled) await checkPort(port, spec.sparePort, observer, host);

    const leases = currentLeases();
    const mayStart = (): boolean => !signals.signalled && leases.every((lease) => lease.isFresh());
    if (mayStart()) {
      const innermost = leases.at(-1);
      // A lock without a token unsets the variable, since an outer lock's token would pass for its own.
      const env = innermost ? { ...spec.env, JANN_LOCK_TOKEN: innermost.token?.toString() } : spec.env;
      const context = { spec: { ...spec, env, deadlines: leases }, observer, host, leases, signals, leaving };
      const health = new Health(context.spec, observer.emit, host);
      const run = await CommandRun.start(context, mayStart, (stream, chunk) => health.feed(stream, chunk));
      if (run) return spec.task ? runTask(run, ready) : runService(run, health, ready);
    }
    // If a lease has lapsed, a signal is about to come.
    const signal = await signals.first;
    if (spec.task) throw interruptedError(signal);
  };
}

/** A daemon that could not be followed would be left running, so it is not started at all. */
function checkCanFollow(host: CommandHost): void {
  if (host.canFollowDescendants()) return;
  const why = 'following a daemon needs Linux, /proc and the optional package koffi; run the program in the foreground';
  throw new CommandError('cannot-run', 126, `cannot start: ${why}`);
}

async function checkPort(
  port: number,
  spare: boolean | undefined,
  { emit }: CommandObserver,
  host: CommandHost,
): Promise<void> {
  if (!(await host.isPortTaken(port))) return;
  const by = byWhom(port, host);
  if (!spare) throw new CommandError('port-taken', 1, `cannot start: port ${port} is already in use${by}`);
  emit({ type: 'warning', message: `its port, ${port}, is already in use${by}` });
}

function byWhom(port: number, host: CommandHost): string {
  try {
    const listener = host.findListener(port);
    return listener ? ` by ${listener.name} (pid ${listener.pid})` : '';
  } catch {
    // The name is only a help. That the port is taken has to be said in any case.
    return '';
  }
}
