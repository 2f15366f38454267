import { readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { native } from '../os/native.ts';
import { handleSignals, STOP_SIGNALS } from './boot/signal-inbox.ts';

const SIGINT_EXIT_CODE = 130;

/** Ends the process. `interrupted` says that we got SIGINT ourselves. */
export function exit(code: number, interrupted = false): never {
  // A shell takes a plain exit after Ctrl-C to mean that it was handled, and would go on with its script.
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

/** Gives signals their usual effect, for a command that has nothing to clean up. */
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

/** Other parents get the documented exit code, rather than a death by signal that they would have to translate. */
function parentMayBeShell(): boolean {
  try {
    return /(sh[\d.-]*|busybox)$/.test(readlinkSync(`/proc/${process.ppid}/exe`));
  } catch {
    return true;
  }
}
