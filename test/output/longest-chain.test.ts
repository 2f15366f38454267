import { expect, test } from 'vitest';
import { longestChain } from '../../src/output/longest-chain.ts';

const member = (name, firstStartedAt, firstReadyAt, rest = {}) => ({
  name,
  kind: 'run',
  parent: null,
  firstStartedAt,
  firstReadyAt,
  ...rest,
});
const chainOf = (rootKind, ...members) => longestChain(members, rootKind, 1000).map(({ name }) => name);

test('follows the need that was ready last, also that of a group around a member', () => {
  const chain = chainOf(
    'parallel',
    member('app', 300, 400, { kind: 'parallel', needs: ['migrate'] }),
    member('web', 300, 400, { parent: 'app', needs: ['cache'] }),
    member('cache', 0, 250),
    member('db', 0, 100),
    member('migrate', 100, 300, { needs: ['db'] }),
  );
  expect(chain).toEqual(['db', 'migrate', 'web']);
});

test('goes into a needed group, and past a member that never started', () => {
  const chain = chainOf(
    'parallel',
    member('data', 0, 200, { kind: 'ordered' }),
    member('volume', 0, 50, { parent: 'data' }),
    member('seed', null, null, { parent: 'data' }),
    member('db', 50, 200, { parent: 'data' }),
    member('web', 200, 300, { needs: ['data'] }),
  );
  expect(chain).toEqual(['volume', 'db', 'web']);
});

test('leaves out a need that was not ready yet when the member started', () => {
  expect(chainOf('parallel', member('db', 0, 100), member('web', 5, 300, { needs: ['db'] }))).toEqual(['web']);
});

test('keeps ordered members that were ready in the same millisecond', () => {
  expect(chainOf('ordered', member('a', 0, 0), member('b', 0, 0), member('c', 0, 0))).toEqual(['a', 'b', 'c']);
});
