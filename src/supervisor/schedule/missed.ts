import type { NextTick } from '../../util/cron.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import type { Node } from '../node/node.ts';
import type { Marker } from './marker.ts';
import { latestTick, runsDue } from './tick-timer.ts';

/* Ticks that pass while a task is down with its group are not made up for. These say so when it is armed again. */

/** `due` is the tick that was next when it was stopped. */
export function sayMissedHere(node: Node, due: number | undefined, next: NextTick, { host }: SupervisorContext): void {
  const now = host.clock.time();
  if (due === undefined || due > now) return;
  const message = `it was stopped, and so missed ${runsDue(due, latestTick(next, due, now))}`;
  node.emit({ type: 'warning', message });
}

/** For a task in a group that has just won its lock. Returns a function that gives up the look at the marker. */
export function sayMissedByAll(node: Node, marker: Marker, next: NextTick, { host }: SupervisorContext): () => void {
  const now = host.clock.time();
  const cancel = new AbortController();
  const warn = (message: string): unknown => cancel.signal.aborted || node.emit({ type: 'warning', message });
  marker.read(cancel.signal).then(
    (begun) => {
      const due = begun === undefined ? Infinity : next(begun);
      if (due <= now) warn(`no host has made ${runsDue(due, latestTick(next, due, now))}`);
    },
    (error) => warn(`cannot tell whether a run was missed: ${toError(error).message}`),
  );
  return () => cancel.abort();
}
