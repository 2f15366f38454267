import { native } from '../../os/native.ts';
import { kill } from '../../os/tree/kill.ts';
import type { Signal } from '../../runner/signals.ts';
import { COMMAND_NAME } from '../../supervisor/events.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { handleSignals, STOP_SIGNALS } from '../boot/signal-inbox.ts';
import { handleRealtimeSignals } from './every-signal.ts';
import { passOnUnsharedInterrupt, stopOnSignals } from './stop-requests.ts';

/** A program that has no handler for these runs on, so one that never gets them has missed nothing. */
const HARMLESS: readonly unknown[] = ['SIGWINCH', 'SIGCONT', 'SIGURG'];
/** A terminal sends these to its whole foreground process group. */
const FROM_TERMINAL: readonly unknown[] = ['SIGINT', 'SIGQUIT', 'SIGTSTP', 'SIGWINCH'];
/** A terminal sends these to our whole group when one of it, such as the next in a pipeline, uses it from the background. */
const BACKGROUND_ACCESS: readonly unknown[] = ['SIGTTIN', 'SIGTTOU'];

const groupOf = native('int getpgid(int pid)');

/**
 * Passes every signal to the main process of `--init`, and to nobody else. Before it has started and after it has
 * ended, a stop signal stops the tree. Returns the set that the stop signals we receive are added to.
 */
export function routeSignalsToMain(supervisor: Supervisor): ReadonlySet<Signal> {
  const heard = new Set<Signal>();
  const stop = stopOnSignals((request) => supervisor.stop(request));
  const route = (signal: Signal | number): void => {
    if (BACKGROUND_ACCESS.includes(signal) && supervisor.host.hasTerminal()) return;
    const stopSignal = STOP_SIGNALS.find((candidate) => candidate === signal);
    const pid = supervisor.processes.pidOf(COMMAND_NAME);
    if (signal === 'SIGTERM' && pid !== undefined && !heard.has(signal)) killAfterStopTimeout(supervisor);
    if (stopSignal) heard.add(stopSignal);
    if (pid !== undefined) {
      // Where it could not be given a process group of its own, it has had the terminal's signal already.
      const hasHadIt = FROM_TERMINAL.includes(signal) && supervisor.host.hasTerminal() && groupOf()?.(pid) !== pid;
      if (!hasHadIt) kill(pid, signal);
      else if (signal === 'SIGINT') void passOnUnsharedInterrupt(supervisor);
    } else if (stopSignal) stop(stopSignal);
    else if (!HARMLESS.includes(signal)) {
      const name = typeof signal === 'number' ? `signal ${signal}` : signal;
      supervisor.events.emit({ type: 'tree-notice', message: `${name} is dropped: the command is not running` });
    }
  };
  handleSignals(route);
  handleRealtimeSignals(route);
  return heard;
}

/** Without `--stop-timeout` the main process takes as long as it likes, as under any init. */
function killAfterStopTimeout({ trailing: { stopTimeout }, host, nodes, processes }: Supervisor): void {
  if (stopTimeout === undefined) return;
  host.clock.after(stopTimeout, () => {
    if (processes.pidOf(COMMAND_NAME) === undefined) return;
    nodes.command?.emit({ type: 'killing', reason: `it did not stop within ${stopTimeout / 1000}s` });
    processes.kill(COMMAND_NAME);
  });
}
