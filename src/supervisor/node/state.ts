import type { Signal } from '../../runner/signals.ts';
import type { StartReason } from '../events.ts';
import type { Cause } from '../outcome/cause.ts';

/** A request that a node start. */
export interface Start {
  readonly reason: StartReason;
  /** It starts because its group has started. */
  readonly withGroup?: boolean;
  /** For a group that has run out of members: it runs again for one of them, and the others stay as they are. */
  readonly resume?: boolean;
  /** Finished work is being run again by name, so a failure concerns only whoever asked. */
  readonly excused?: boolean;
}

/** How a node's run came to an end. */
export type End =
  /** A task finished, or a group ran out of members with nothing wrong. */
  | { readonly type: 'done' }
  /** A job or a replica was taken out of its group. */
  | { readonly type: 'cancelled' }
  /** `exited` is a service's exit with code 0. `excused` is the failure of an excused start. */
  | { readonly type: 'exited' | 'failed' | 'excused'; readonly cause: Cause };

/** Why a finished task is still there: for processes that it left, or only to run its stop command. */
export type Lingering = 'leftovers' | 'teardown';

/** The states in which a node has no run. */
export type Resting =
  /** Its group has not started it. */
  | { readonly is: 'pending' }
  /** It has been asked to start, and waits for what it needs or for room in its pool. */
  | { readonly is: 'waiting'; readonly start: Start }
  /** Its restart policy starts it again after `ms`. */
  | { readonly is: 'backoff'; readonly end: End; readonly ms: number }
  /** It starts again when a watched file changes. If a reload started it and it failed, the next reload starts it. */
  | { readonly is: 'watching'; readonly end: End }
  /** It runs at the next tick of its schedule. */
  | { readonly is: 'scheduled' }
  /** A node that was stopped by name keeps its place in its group. */
  | { readonly is: 'stopped'; readonly byName: boolean }
  /** Nothing but a request starts it again. */
  | { readonly is: 'ended'; readonly end: End };

export interface Stopping {
  readonly is: 'stopping';
  /** The state that follows once nothing of the run is left. */
  readonly next: Resting;
  readonly signal: Signal;
  /** False while it waits for its dependants to stop first. */
  readonly hasTurn: boolean;
  /** It has lost its lock, and so waits for no dependant outside itself. */
  readonly urgent?: boolean;
  /** Set if it is ending by itself, and not because it was asked to. */
  readonly end?: End;
}

export type NodeState =
  | Resting
  /** Its run has begun, but nothing is spawned yet: it may be waiting for a lock. */
  | { readonly is: 'launching'; readonly start: Start }
  | { readonly is: 'starting' }
  /** For a group this says that it has been ready in this run. Whether it is now depends on its members. */
  | { readonly is: 'ready'; readonly lingering?: Lingering }
  | Stopping;

export const PENDING = { is: 'pending' } as const;
export const SCHEDULED = { is: 'scheduled' } as const;
export const DONE = { type: 'done' } as const;
export const CANCELLED = { is: 'ended', end: { type: 'cancelled' } } as const;

export function isRunning({ is }: NodeState): boolean {
  return is === 'starting' || is === 'ready';
}

/** Whether a stop that leads to `next` is that of a group around the node. */
export function isGroupStop(next: Resting): boolean {
  return next.is === 'stopped' && !next.byName;
}

export function hasRun(state: NodeState): boolean {
  return isRunning(state) || state.is === 'launching' || state.is === 'stopping';
}

/** The state itself, or for a node that is stopping the one that it is heading for. */
export function destination(state: NodeState): Exclude<NodeState, Stopping> {
  return state.is === 'stopping' ? state.next : state;
}

/** The end of a node that has ended for good, or is about to. */
export function finalEnd(state: NodeState): End | undefined {
  const rest = destination(state);
  return rest.is === 'ended' ? rest.end : undefined;
}

/** The end of the latest run, unless the node has been asked to start or stop since. */
export function latestEnd(state: NodeState): End | undefined {
  const rest = destination(state);
  return 'end' in rest ? rest.end : undefined;
}

export function causeIn(end: End | undefined): Cause | undefined {
  return end && 'cause' in end ? end.cause : undefined;
}

export function isSuccess(end: End | undefined): boolean {
  return end?.type === 'done' || end?.type === 'exited';
}
