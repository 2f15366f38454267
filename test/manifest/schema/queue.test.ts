import { expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

const QUEUE = 'name: builds, store: "postgres://db"';

test.each([
  ['queue: { name: builds, store: "sqlite:x.db" }', 'a shared queue needs PostgreSQL'],
  ['queue: { name: "a b", store: "postgres://db" }', 'the name of a queue is up to 40'],
  ['queue: { name: builds }', 'store'],
  ['allow: make', 'this group has no "queue"'],
  [`allow: make, queue: { ${QUEUE}, allow: cc }`, 'keep one of them'],
  [`close: true, queue: { ${QUEUE} }`, 'a group that is closed takes no jobs'],
  [`allow: ${'x'.repeat(3000)}, queue: { ${QUEUE} }`, 'longer than the limit'],
])('a wrong queue is refused (%#)', async (settings, message) => {
  expect(await problemsOf(`dynamic: { ${settings} }`)).toEqual([expect.stringContaining(message)]);
});

test.each([`allow: [make], queue: { ${QUEUE} }`, `queue: { ${QUEUE}, allow: make }`])(
  '%s narrows the pool',
  async (settings) => {
    const { allow, queue } = (await load(`dynamic: { ${settings} }`)).root;
    expect({ allow, queue }).toEqual({ allow: ['make'], queue: { name: 'builds', store: 'postgres://db' } });
  },
);
