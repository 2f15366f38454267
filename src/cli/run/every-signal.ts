import { constants } from 'node:os';
import { abi } from '../../os/abi.ts';
import { onRealtimeSignals } from '../../os/linux/realtime-signals.ts';
import { blockOwnWriteSignals, WRITE_SIGNALS } from '../../os/linux/write-signals.ts';
import type { Signal } from '../../runner/signals.ts';
import { holdSignals } from '../boot/signal-inbox.ts';

const UNCATCHABLE = ['SIGKILL', 'SIGSTOP'];
/** SIGCHLD is about our own children. After a real fault, a handler would return to the same instruction for ever. */
const OUR_OWN = ['SIGCHLD', 'SIGSEGV', 'SIGBUS', 'SIGFPE', 'SIGILL'];

let realtimeHandler: (signal: number) => void = () => {};

/** Catches every signal that can be passed on. Those with names go to the signal inbox. */
export function holdEverySignal(): void {
  const isLinux = abi.name === 'linux';
  const leftOut = [...UNCATCHABLE, ...OUR_OWN, ...(isLinux && blockOwnWriteSignals() ? [] : WRITE_SIGNALS)];
  // Some have two names, and would be heard twice. The usual name is listed first.
  const byNumber = new Map(
    Object.entries(constants.signals)
      .toReversed()
      .map(([name, number]) => [number, name]),
  );
  holdSignals([...byNumber.values()].filter((name) => !leftOut.includes(name)) as Signal[]);
  if (isLinux) onRealtimeSignals((signal) => realtimeHandler(signal));
}

/** Sends the real-time signals, which have only numbers, to `next` from now on. */
export function handleRealtimeSignals(next: (signal: number) => void): void {
  realtimeHandler = next;
}
