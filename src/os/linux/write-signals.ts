import { constants } from 'node:os';
import { native } from '../native.ts';

/** The signals that the kernel raises when a write fails. */
export const WRITE_SIGNALS: readonly NodeJS.Signals[] = ['SIGPIPE', 'SIGXFSZ'];

const SIG_BLOCK = 0;
const SIGSET_BYTES = 128;

const addToSet = native('int sigaddset(void *set, int signal)');
const setMask = native('int pthread_sigmask(int how, void *set, void *old)');

/**
 * Keeps our own failed writes from reaching a handler for `WRITE_SIGNALS`, and returns whether it could.
 *
 * Linux sends such a signal to the thread that wrote, and one from another process to any thread that does not block
 * it. So they are blocked in this thread, and V8's threads, which write nothing, take those from outside. Call it
 * before Node's thread pool is first used, so that its threads inherit the mask. Children get an empty mask.
 */
export function blockOwnWriteSignals(): boolean {
  const set = Buffer.alloc(SIGSET_BYTES);
  for (const signal of WRITE_SIGNALS) addToSet()?.(set, constants.signals[signal]);
  return setMask()?.(SIG_BLOCK, set, null) === 0;
}
