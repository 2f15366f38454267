import { once } from 'node:events';
import type { Writable } from 'node:stream';

/** How much a stream may buffer for a command that is being stopped. */
const URGENT_BYTES = 16 * 1024 * 1024;
const draining = new WeakMap<Writable, Promise<void>>();

/** While `stream` is full, a promise for when it has drained or closed. An `urgent` writer may run further ahead. */
export function streamBacklog(stream: Writable, urgent: boolean): Promise<void> | undefined {
  if (!stream.writableNeedDrain || (urgent && stream.writableLength < URGENT_BYTES)) return undefined;
  if (!draining.has(stream)) draining.set(stream, drained(stream));
  return draining.get(stream);
}

async function drained(stream: Writable): Promise<void> {
  const over = new AbortController();
  await Promise.race(['drain', 'close'].map((event) => once(stream, event, { signal: over.signal }).catch(() => {})));
  over.abort();
  draining.delete(stream);
}
