type Signal = NodeJS.Signals;

export const STOP_SIGNALS: readonly Signal[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

const held: Signal[] = [];
let handler = (signal: Signal): void => void held.push(signal);
const deliver = (signal: Signal): void => handler(signal);

/**
 * Catches signals and queues them until `handleSignals` is called. SIGUSR1 is among them because Node would otherwise
 * open its inspector.
 */
export function holdSignals(signals: readonly Signal[] = [...STOP_SIGNALS, 'SIGUSR1', 'SIGUSR2']): void {
  for (const signal of signals) process.off(signal, deliver).on(signal, deliver);
}

/** Sends every caught signal to `next` from now on, beginning with those that were kept. */
export function handleSignals(next: (signal: Signal) => void): void {
  handler = next;
  for (const signal of held.splice(0)) next(signal);
}

/**
 * Runs `work` while the stop signals have their default effect, so that they end us even in a call that blocks.
 * PID 1 keeps its handlers, because the kernel would drop the signals.
 */
export async function withoutHoldingSignals<T>(work: () => T | Promise<T>): Promise<T> {
  if (process.pid === 1) return work();
  // A signal that has been caught is delivered only when the event loop next polls, which is between two immediates.
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  for (const signal of STOP_SIGNALS) process.off(signal, deliver);
  try {
    const early = held.find((signal) => STOP_SIGNALS.includes(signal));
    if (early) process.kill(process.pid, early);
    return await work();
  } finally {
    holdSignals(STOP_SIGNALS);
  }
}
