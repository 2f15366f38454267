import { describe, expect, test, vi } from 'vitest';
import { CANCELLED, DONE } from '../../../src/supervisor/node/state.ts';
import { transition } from '../../../src/supervisor/node/transitions.ts';

const start = { reason: 'name' };
const failed = { type: 'failed', cause: { subject: 'db' } };
const byName = { is: 'stopped', byName: true };
const withGroup = { is: 'stopped', byName: false };
const backoff = { is: 'backoff', end: failed, ms: 100 };

const STATES = {
  pending: { is: 'pending' },
  waiting: { is: 'waiting', start },
  launching: { is: 'launching', start },
  starting: { is: 'starting' },
  ready: { is: 'ready' },
  stopping: { is: 'stopping', next: withGroup, signal: 'SIGTERM', hasTurn: false },
  backoff,
  watching: { is: 'watching', end: failed },
  scheduled: { is: 'scheduled' },
  stopped: byName,
  ended: { is: 'ended', end: DONE },
};

const EVENTS = {
  start: { type: 'start', start },
  stop: { type: 'stop', signal: 'SIGINT', next: byName },
  reset: { type: 'reset' },
  launch: { type: 'launch' },
  block: { type: 'block' },
  skip: { type: 'skip', end: failed },
  spawn: { type: 'spawn' },
  ready: { type: 'ready' },
  end: { type: 'end', end: failed, decide: () => backoff, signal: 'SIGTERM', hasTurn: true },
  turn: { type: 'turn', signal: 'SIGKILL' },
  gone: { type: 'gone' },
};

const label = (state) => (state.next ? `stopping, then ${state.next.is}` : state.is);
const whileRunning = {
  start: 'stopping, then waiting',
  stop: 'stopping, then stopped',
  ready: 'ready',
  end: 'stopping, then backoff',
};

test.each(
  Object.entries({
    pending: { start: 'waiting' },
    waiting: { start: 'waiting', stop: 'stopped', launch: 'launching', skip: 'ended' },
    launching: {
      stop: 'stopping, then stopped',
      block: 'stopping, then waiting',
      spawn: 'starting',
      end: 'stopping, then backoff',
    },
    starting: whileRunning,
    ready: whileRunning,
    stopping: {
      start: 'stopping, then waiting',
      stop: 'stopping, then stopped',
      end: 'stopping, then ended',
      turn: 'stopping, then stopped',
      gone: 'stopped',
    },
    backoff: { start: 'waiting', stop: 'stopped' },
    watching: { start: 'waiting', stop: 'stopped' },
    scheduled: { start: 'waiting', stop: 'stopped' },
    stopped: { start: 'waiting', stop: 'stopped', reset: 'pending' },
    ended: { start: 'waiting', reset: 'pending' },
  }),
)('%s reacts to these events, and to no other', (name, expected) => {
  const before = { ...STATES[name] };
  const results = Object.entries(EVENTS).map(([type, event]) => [type, transition(before, event)]);
  const changes = results.filter(([, after]) => after !== before).map(([type, after]) => [type, label(after)]);
  expect(Object.fromEntries(changes)).toEqual(expected);
});

test.each(['pending', 'waiting', 'backoff', 'watching', 'stopped', 'ended'])('%s can be cancelled', (name) => {
  expect(transition(STATES[name], { ...EVENTS.stop, next: CANCELLED })).toBe(CANCELLED);
});

test('a member that never got to start with its group is pending again when the group stops', () => {
  const waiting = { is: 'waiting', start: { reason: 'first', withGroup: true } };
  expect(transition(waiting, { ...EVENTS.stop, next: withGroup })).toEqual({ is: 'pending' });
});

test('a stop waits for its turn only if something has been spawned', () => {
  expect(transition(STATES.ready, EVENTS.stop)).toMatchObject({ hasTurn: false, signal: 'SIGINT' });
  expect(transition(STATES.launching, EVENTS.stop)).toMatchObject({ hasTurn: true });
});

describe('a node that is stopping', () => {
  const signalled = { ...STATES.stopping, hasTurn: true };

  test('takes its turn once', () => {
    expect(transition(STATES.stopping, EVENTS.turn)).toMatchObject({ hasTurn: true, signal: 'SIGKILL' });
    expect(transition(signalled, EVENTS.turn)).toBe(signalled);
  });

  test('has ended by itself if it ends before its turn, and no policy is asked', () => {
    const decide = vi.fn();
    expect(transition(STATES.stopping, { ...EVENTS.end, decide })).toMatchObject({
      end: failed,
      next: { end: failed },
    });
    expect(decide).not.toHaveBeenCalled();
  });

  test('has been stopped if it ends after its turn', () => {
    expect(transition(signalled, EVENTS.end)).toEqual(signalled);
  });

  test('keeps its failure when its group stops it too', () => {
    const failing = { ...signalled, end: failed, next: { is: 'ended', end: failed } };
    expect(transition(failing, { ...EVENTS.stop, next: withGroup })).toBe(failing);
  });
});
