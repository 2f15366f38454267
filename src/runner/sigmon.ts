import { keepAliveUntil } from '../util/keep-alive.ts';
import { nested, type Runner } from './runner.ts';
import type { Signal } from './signals.ts';

/** Under `npm run` one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_WINDOW_MS = 200;

/**
 * Passes this process's signals to `runner` while it runs, and keeps the process alive to hear them. A list of `watched`
 * signals replaces the defaults, SIGINT and SIGTERM.
 */
export function sigmon(runner: Runner, watched: readonly Signal[] = ['SIGINT', 'SIGTERM']): Runner {
  return async (signals, ready, leaving) => {
    // Listen before the runner starts. Otherwise an early signal could kill this process and orphan the runner's
    // children.
    const onSignal = withoutEchoes((signal) => started.signal(signal));
    for (const signal of watched) process.on(signal, onSignal);
    const started = nested(runner, signals, ready, leaving);
    keepAliveUntil(started.wait());
    await started.wait().finally(() => {
      for (const signal of watched) process.off(signal, onSignal);
    });
  };
}

/** Drops a signal that repeats the one before it faster than a person types. */
export function withoutEchoes(send: (signal: Signal) => void): (signal: Signal) => void {
  let last: { signal: Signal; at: number } | undefined;
  return (signal) => {
    const at = performance.now();
    if (last?.signal === signal && at - last.at < ECHO_WINDOW_MS) return;
    last = { signal, at };
    send(signal);
  };
}
