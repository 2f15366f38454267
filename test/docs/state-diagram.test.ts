import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CANCELLED, DONE, PENDING } from '../../src/supervisor/node/state.ts';
import { transition } from '../../src/supervisor/node/transitions.ts';
import { ROOT } from '../support/sandbox.ts';

const signal = 'SIGTERM';
const EVENTS = [
  ...[true, false].map((withGroup) => ({ type: 'start', start: { reason: 'first', withGroup } })),
  ...[true, false].map((byName) => ({ type: 'stop', signal, next: { is: 'stopped', byName } })),
  { type: 'stop', signal, next: CANCELLED },
  { type: 'skip', end: DONE, isOnTrial: true },
  { type: 'skip', end: DONE, isScheduled: true },
  ...['backoff', 'watching', 'scheduled', 'ended'].map((is) => ({
    type: 'end',
    end: DONE,
    signal,
    decide: () => ({ is, end: DONE }),
  })),
  ...['arm', 'reset', 'launch', 'block', 'skip', 'spawn', 'ready', 'turn', 'gone'].map((type) => ({
    type,
    end: DONE,
    signal,
  })),
];

test('the diagram in docs/architecture.md has exactly the transitions that a node can make', () => {
  const reachable = new Map([[JSON.stringify(PENDING), PENDING]]);
  const made = new Set();
  for (const state of reachable.values()) {
    for (const event of EVENTS) {
      const next = transition(state, event);
      reachable.set(JSON.stringify(next), next);
      if (next.is !== state.is) made.add(`${state.is} --> ${next.is}: ${event.type}`);
    }
  }
  const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
  const drawn = [...page.matchAll(/^ +(\w+ --> \w+): (.+)$/gm)].flatMap(([, arrow, events]) =>
    events.split(', ').map((event) => `${arrow}: ${event}`),
  );
  expect(drawn.sort()).toEqual([...made].sort());
});
