import { signalExitCode } from '../../command/error.ts';
import { abi } from '../../os/abi.ts';
import { kill } from '../../os/tree/kill.ts';
import { withoutEchoes } from '../../runner/sigmon.ts';
import type { Signal } from '../../runner/signals.ts';
import { COMMAND_NAME } from '../../supervisor/events.ts';
import type { StopRequest } from '../../supervisor/outcome/exit-decision.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';

/** After a second Ctrl-C, how long the members whose turn has not come get to stop in order. */
const LAST_CHANCE_MS = 2000;

/** These kill a program that has no handler, but do not mean that it has crashed. So they stop the tree as SIGHUP does. */
export const OTHER_FATAL_SIGNALS: readonly Signal[] = [
  'SIGALRM',
  'SIGVTALRM',
  'SIGXCPU',
  ...(abi.name === 'linux' ? (['SIGIO', 'SIGPWR', 'SIGSTKFLT'] as const) : []),
];

function requestFor(signal: Signal): StopRequest {
  const reason = `jann received ${signal}`;
  const exitCode = signalExitCode(signal);
  if (signal === 'SIGINT') return { signal, reason, exitCode, overrides: true };
  if (signal === 'SIGTERM') return { signal, reason, exitCode: 0, mindsTasks: true };
  // Passed on as they are, SIGHUP would make many servers reload, and SIGQUIT dump core.
  return { signal: 'SIGTERM', reason, exitCode };
}

/** Passes our SIGINT to the command after `--`, unless the terminal has sent it one too. */
export async function passOnUnsharedInterrupt({ host, processes }: Supervisor): Promise<void> {
  const pid = (await host.wasInterruptShared()) === false ? processes.pidOf(COMMAND_NAME) : undefined;
  if (pid !== undefined) kill(pid, 'SIGINT');
}

/** Returns a handler that turns our own stop signals into requests. */
export function stopOnSignals(stop: (request: StopRequest) => void): (signal: Signal) => void {
  let heard = 0;
  let interrupts = 0;
  return withoutEchoes((signal) => {
    const request = requestFor(signal);
    // A terminal that closes, a timer or a limit may send several, and none of them is a wish to hurry.
    if (heard++ > 0 && (signal === 'SIGHUP' || OTHER_FATAL_SIGNALS.includes(signal))) return;
    stop(request);
    if (signal === 'SIGINT' && ++interrupts === 2) {
      setTimeout(() => stop({ ...request, signal: 'SIGKILL' }), LAST_CHANCE_MS).unref();
    }
  });
}
