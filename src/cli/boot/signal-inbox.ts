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
