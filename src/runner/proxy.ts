import { nested, type Runner } from './runner.ts';
import type { Signal } from './signals.ts';

/** Calls `send` for each signal until the function that it returns is called. */
export type SignalSource = (send: (signal: Signal) => void) => () => void;

/** Runs `runner` with a second source of signals. An `AbortSignal` stands for one SIGTERM. */
export function proxy(runner: Runner, source: SignalSource | AbortSignal): Runner {
  const subscribe = source instanceof AbortSignal ? termOnAbort(source) : source;
  return async (signals, ready, leaving) => {
    const started = nested(runner, signals, ready, leaving);
    const unsubscribe = subscribe(started.signal);
    await started.wait().finally(unsubscribe);
  };
}

function termOnAbort(abort: AbortSignal): SignalSource {
  return (send) => {
    const terminate = (): void => send('SIGTERM');
    if (abort.aborted) terminate();
    abort.addEventListener('abort', terminate);
    return () => abort.removeEventListener('abort', terminate);
  };
}
