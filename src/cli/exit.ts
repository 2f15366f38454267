import { readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { native } from '../os/native.ts';
import { handleSignals, STOP_SIGNALS } from './boot/signal-inbox.ts';

const SIGINT_EXIT_CODE = 130;

/** Ends the process. `interrupted` says that we got SIGINT ourselves. */
export function exit(code: number, interrupted = false): never {
  // If a child exits normally after Ctrl-C, a shell assumes that it handled the signal, and continues its script. Dying
  // of SIGINT stops the script too.
  if (interrupted && code === SIGINT_EXIT_CODE && parentMayBeShell()) {
    process.emit('exit', code);
    raise('SIGINT');
  }
  process.exit(code);
}

/** Ends the process although a write is stuck, which `process.exit` would wait for. */
export function abandonOutputAndExit(code: number): never {
  native('void _exit(int code)')()?.(code);
  raise(code === SIGINT_EXIT_CODE ? 'SIGINT' : 'SIGTERM');
  process.exit(code);
}

/** Makes a stop signal end the process at once, for a command that has nothing to clean up. */
export function exitOnSignals(): void {
  handleSignals((signal) => {
    if (STOP_SIGNALS.includes(signal)) exit(128 + constants.signals[signal], signal === 'SIGINT');
  });
}

/** Dies of `signal`, unless we are PID 1. */
function raise(signal: NodeJS.Signals): void {
  if (process.pid === 1) return;
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}

/** Only a shell needs us to die of the signal. Any other parent gets the documented exit code. */
function parentMayBeShell(): boolean {
  try {
    return /(sh[\d.-]*|busybox)$/.test(readlinkSync(`/proc/${process.ppid}/exe`));
  } catch {
    return true;
  }
}
