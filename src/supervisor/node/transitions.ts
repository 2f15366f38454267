import type { Signal } from '../../runner/signals.ts';
import {
  type End,
  isGroupStop,
  type Lingering,
  type NodeState,
  PENDING,
  type Resting,
  SCHEDULED,
  type Start,
  type Stopping,
} from './state.ts';

export type NodeEvent =
  | { readonly type: 'start'; readonly start: Start }
  /** A task with a schedule is to wait for its ticks. It gets this in place of most starts. */
  | { readonly type: 'arm' }
  | { readonly type: 'stop'; readonly signal: Signal; readonly next: Extract<Resting, { is: 'stopped' | 'ended' }> }
  /** Its group starts afresh. */
  | { readonly type: 'reset' }
  /** All that it needs is there. */
  | { readonly type: 'launch' }
  /** Something that it needs has gone before it could spawn. */
  | { readonly type: 'block' }
  /** It cannot start. A node that `isOnTrial` waits for another reload, and one that `isScheduled` for its next tick. */
  | { readonly type: 'skip'; readonly end: End; readonly isOnTrial?: boolean; readonly isScheduled?: boolean }
  /** A command has its process, or a group starts its members. */
  | { readonly type: 'spawn' }
  | { readonly type: 'ready'; readonly lingering?: Lingering }
  | EndEvent
  /** Its dependants have stopped, or it is to be killed regardless. */
  | { readonly type: 'turn'; readonly signal: Signal }
  /** Nothing of its run is left. */
  | { readonly type: 'gone'; readonly error: Error | undefined };

/** The node is ending by itself. */
interface EndEvent extends Pick<Stopping, 'signal' | 'hasTurn' | 'urgent'> {
  readonly type: 'end';
  readonly end: End;
  /** Applies the node's policies, and so may spend a restart. It is called at most once. */
  readonly decide: () => Resting;
  /** Whether it is a task with a schedule, for which no end is final. */
  readonly isScheduled?: boolean;
}

type On<Type> = Extract<NodeEvent, { type: Type }>;
type Row<State> = { readonly [Type in NodeEvent['type']]?: (state: State, event: On<Type>) => NodeState };

const wait = (_: NodeState, { start }: On<'start'>): Resting => ({ is: 'waiting', start });
const arm = (): Resting => ({ is: 'scheduled' });
const stopAtOnce = (_: NodeState, { next }: On<'stop'>): NodeState => next;
const onlyCancel = (state: NodeState, { next }: On<'stop'>): NodeState => (next.is === 'ended' ? next : state);
const reset = (): NodeState => PENDING;
const stopping = (next: Resting, signal: Signal, hasTurn: boolean): Stopping => ({
  is: 'stopping',
  next,
  signal,
  hasTurn,
});

function end(_: NodeState, { decide, end, signal, hasTurn, urgent }: EndEvent): Stopping {
  return { ...stopping(decide(), signal, hasTurn), end, urgent };
}

/** A node that ends while it waits for its turn was not stopped after all. But no policy starts it again. */
function endWhileStopping(state: Stopping, event: EndEvent): Stopping {
  const hurried = { ...state, hasTurn: state.hasTurn || event.hasTurn, urgent: state.urgent || event.urgent };
  if (state.hasTurn || state.end) return hurried;
  const isFinal = isGroupStop(state.next) && !event.isScheduled;
  return { ...hurried, end: event.end, next: isFinal ? { is: 'ended', end: event.end } : state.next };
}

const running: Row<NodeState> = {
  ready: (_, { lingering }) => ({ is: 'ready', lingering }),
  start: (state, event) => stopping(wait(state, event), 'SIGTERM', false),
  arm: () => stopping(SCHEDULED, 'SIGTERM', false),
  stop: (_, { next, signal }) => stopping(next, signal, false),
  end,
};

/** The life of a node. An event that a state does not list leaves it as it is. */
const TABLE: { readonly [Is in NodeState['is']]: Row<Extract<NodeState, { is: Is }>> } = {
  pending: { start: wait, arm, stop: onlyCancel },
  waiting: {
    start: wait,
    arm,
    launch: ({ start }) => ({ is: 'launching', start }),
    skip: (_, event) =>
      event.isScheduled ? SCHEDULED : { is: event.isOnTrial ? 'watching' : 'ended', end: event.end },
    stop: ({ start }, { next }) => (start.withGroup && isGroupStop(next) ? PENDING : next),
  },
  launching: {
    spawn: () => ({ is: 'starting' }),
    block: ({ start }) => stopping({ is: 'waiting', start }, 'SIGTERM', true),
    stop: (_, { next, signal }) => stopping(next, signal, true),
    end,
  },
  starting: running,
  ready: running,
  stopping: {
    start: (state, event) => ({ ...state, next: wait(state, event) }),
    arm: (state) => ({ ...state, next: SCHEDULED }),
    stop: (state, { next }) => (state.next.is === 'ended' && next.is === 'stopped' ? state : { ...state, next }),
    end: endWhileStopping,
    turn: (state, { signal }) => (state.hasTurn ? state : { ...state, signal, hasTurn: true }),
    gone: ({ next }) => next,
  },
  backoff: { start: wait, arm, stop: stopAtOnce },
  watching: { start: wait, arm, stop: stopAtOnce },
  scheduled: { start: wait, arm, stop: stopAtOnce },
  stopped: { start: wait, arm, stop: stopAtOnce, reset },
  ended: { start: wait, arm, stop: onlyCancel, reset },
};

export function transition(state: NodeState, event: NodeEvent): NodeState {
  const step = TABLE[state.is][event.type] as ((state: NodeState, event: NodeEvent) => NodeState) | undefined;
  return step?.(state, event) ?? state;
}
