import { closeSync, openSync } from 'node:fs';
import { isShortage } from '../util/shortage.ts';
import { IS_64_BIT } from './abi.ts';
import { native } from './native.ts';

/** A little more than an event loop takes. */
const LOOP_DESCRIPTORS = 6;
const MOST_YIELDS = 1000;

const symbol = native('uintptr_t dlsym(void *library, const char *name)');
const createThread = native('int pthread_create(void *thread, void *attributes, uintptr_t start, void *argument)');
const joinThread = native('int pthread_join(uintptr_t thread, void *result)');
const schedulerOf = native('int sched_getscheduler(int thread)');
const yieldProcessor = native('int sched_yield()');

/**
 * Whether a thread with an event loop of its own could be started now. Node aborts where it cannot start one.
 * The limit on processes is tried only on Linux, with native calls.
 */
export function hasRoomForThread(): boolean {
  return canOpen(LOOP_DESCRIPTORS) && canStartThread();
}

function canOpen(count: number): boolean {
  const fds: number[] = [];
  try {
    while (fds.length < count) fds.push(openSync('/', 'r'));
    return true;
  } catch (error) {
    return !isShortage(error);
  } finally {
    for (const fd of fds) closeSync(fd);
  }
}

function canStartThread(): boolean {
  // The thread does nothing but return its own id.
  const start = IS_64_BIT && symbol()?.(null, 'gettid');
  if (!start) return true;
  const [thread, result] = [new BigUint64Array(1), new Int32Array(2)];
  if (createThread()?.(thread, null, start, null)) return false;
  joinThread()?.(thread[0] as bigint, result);
  // It counts against the limit for a moment after it has been joined.
  for (let yields = 0; yields < MOST_YIELDS && schedulerOf()?.(result[0] as number) !== -1; yields++)
    yieldProcessor()?.();
  return true;
}
