import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { claim, faultyLink, opened } from '../../support/locks.ts';
import { documented, withKubeconfig } from './settings.ts';
import { failure, standInServer } from './stand-in.ts';

const MINUTE = { ttlSeconds: 60, leaseSeconds: 60 };
const DAY = 86_400_000;

async function setUp() {
  const api = await standInServer();
  withKubeconfig(api.url);
  const [store, other] = [await opened('kubernetes://shop'), await opened('kubernetes://shop')];
  /** Runs `act` just before the server serves the next request with this verb. */
  const before = (verb, act) => {
    api.intercept = async (request) => {
      if (request.verb !== verb) return;
      api.intercept = () => undefined;
      await act();
    };
  };
  return { api, leases: api.namespaces.shop, store, other, before };
}

test("the documented role's verbs are exactly those that the store uses", async () => {
  const { api, store } = await setUp();
  const mine = claim('k', 'a');
  await store.lock(mine, 60);
  await store.acquire(mine, MINUTE);
  await store.renew(mine, MINUTE);
  await store.fetch('k');
  await store.fetchAll('lock');
  await store.revoke('k', 'a');
  await store.release('k', (await store.inspect('k')).owner);
  const used = api.requests.map(({ group, resource, verb }) => `${group} ${resource} ${verb}`);
  const granted = documented.Role.rules.flatMap(({ apiGroups, resources, verbs }) =>
    verbs.map((verb) => `${apiGroups} ${resources} ${verb}`),
  );
  expect(new Set(used)).toEqual(new Set(granted));
});

test('reading creates nothing, and a release leaves nothing', async () => {
  const { api, leases, store } = await setUp();
  await store.fetch('k');
  await store.fetchAll('lock');
  expect(api.requests.map(({ verb }) => verb)).toEqual(['get', 'list']);
  await store.lock(claim('My_Key', 'a'), 60);
  expect([...leases.keys()]).toEqual([expect.stringMatching(/^jann-my-key-[0-9a-f]{32}$/)]);
  await store.release('My_Key', 'a');
  expect([...leases.keys()]).toEqual([]);
});

test("others' labels and annotations survive a renewal", async () => {
  const { leases, store } = await setUp();
  await store.acquire(claim('k', 'a'), MINUTE);
  const metadata = () => [...leases.values()][0].metadata;
  metadata().labels.team = 'shop';
  metadata().annotations.note = 'mine';
  await store.renew(claim('k', 'a'), MINUTE);
  expect(metadata()).toMatchObject({ labels: { team: 'shop' }, annotations: { note: 'mine' } });
});

test('a resource version too large for a token gives a lock without one', async () => {
  const { api, store } = await setUp();
  api.version = 2n ** 60n;
  expect(await store.acquire(claim('k', 'a'), MINUTE)).toStrictEqual({ token: undefined });
});

describe('a change between the read and the write', () => {
  test('a renewal does not bring back a deleted Lease', async () => {
    const { leases, store, before } = await setUp();
    await store.acquire(claim('k', 'a'), MINUTE);
    before('update', () => leases.clear());
    expect(await store.renew(claim('k', 'a'), MINUTE)).toBe('not-found');
    expect([...leases.keys()]).toEqual([]);
  });

  test("a release does not delete the next owner's Lease", async () => {
    const { store, other, before } = await setUp();
    await store.lock(claim('k', 'a'), 60);
    before('delete', () => other.release('k', 'a').then(() => other.lock(claim('k', 'b'), 60)));
    expect(await store.release('k', 'a')).toBe('not-owner');
    expect(await store.fetch('k')).toEqual(claim('k', 'b'));
  });

  test('a claimant that was overtaken gets a token above that of the one who overtook it', async () => {
    const { store, other, before } = await setUp();
    let overtaking = null;
    before('update', async () => {
      overtaking = await other.acquire(claim('k', 'b'), MINUTE);
      await other.release('k', 'b');
    });
    const { token } = await store.acquire(claim('k', 'a'), MINUTE);
    expect(token).toBeGreaterThan(overtaking.token);
  });
});

describe('clocks', () => {
  const fake = (clock) => {
    vi.useFakeTimers({ toFake: [clock] });
    onTestFinished(() => vi.useRealTimers());
  };

  test("a jump of the server's clock gives no second holder, and costs the first nothing", async () => {
    const { api, store, other } = await setUp();
    await store.acquire(claim('k', 'a'), MINUTE);
    api.now = () => Date.now() + DAY;
    expect(await other.acquire(claim('k', 'b'), MINUTE)).toBeUndefined();
    expect(await store.renew(claim('k', 'a'), MINUTE)).toBe('renewed');
  });

  test('an owner that claims its expired key again has a new token', async () => {
    const { api, store } = await setUp();
    const { token } = await store.acquire(claim('k', 'a'), MINUTE);
    api.now = () => Date.now() + DAY;
    await store.lock(claim('k', 'a'), 60);
    expect((await store.inspect('k')).token).toBeGreaterThan(token);
  });

  test("a pod's wall clock makes no difference", async () => {
    const { api, store, other } = await setUp();
    const start = Date.now();
    api.now = () => start;
    fake('Date');
    vi.setSystemTime(start - DAY);
    await store.acquire(claim('k', 'a'), { ttlSeconds: 60, leaseSeconds: 0 });
    vi.setSystemTime(start + DAY);
    expect(await other.fetchAll('lock')).toEqual([claim('k', 'a')]);
    expect(await other.acquire(claim('k', 'b'), MINUTE)).toBeUndefined();
  });

  test("while the server's clock stands still, a standby sees each renewal, and takes over a TTL after the last", async () => {
    const { api, store, other } = await setUp();
    const start = Date.now();
    api.now = () => start;
    fake('performance');
    await store.acquire(claim('k', 'a'), MINUTE);
    const tryAfter = (ms) => vi.advanceTimersByTime(ms) && other.lock(claim('k', 'b'), 60);
    for (let renewal = 0; renewal < 3; renewal++) {
      await store.renew(claim('k', 'a'), MINUTE);
      expect(await tryAfter(40_000), `after renewal ${renewal}`).toBe(false);
    }
    expect(await tryAfter(59_999)).toBe(false);
    expect(await tryAfter(1)).toBe(true);
  });
});

describe('failures', () => {
  test.each([
    [failure(403, 'User "x" cannot get resource'), 'User "x" cannot get resource; jann needs a role with get,', true],
    [failure(429, 'too many requests'), 'too many requests', false],
    [failure(500, 'etcdserver: leader changed'), 'etcdserver: leader changed', false],
    [[502, undefined], 'the answer (HTTP 502) is not that of the Lease API', false],
    [[404, 'no such page'], 'the answer (HTTP 404) is not that of the Lease API', true],
    [[200, null], 'the answer (HTTP 200) is not that of the Lease API', true],
  ])('the answer %j is explained', async (answer, reason, permanent) => {
    const { api, store } = await setUp();
    api.intercept = () => answer;
    const where = `kubernetes://shop at ${new URL(api.url).host}`;
    await expect(store.fetch('k')).rejects.toMatchObject({
      name: 'StoreError',
      message: expect.stringContaining(`cannot get leases in ${where}: ${reason}`),
      permanent,
    });
    await expect(store.fetchAll('lock')).rejects.toThrow(`cannot list leases in ${where}: ${reason}`);
  });

  test('a namespace that does not exist is named', async () => {
    await setUp();
    await expect((await opened('kubernetes://typo')).lock(claim('k', 'a'), 60)).rejects.toMatchObject({
      message: expect.stringContaining('namespaces "typo" not found'),
      permanent: true,
    });
  });

  test('once one connection has stalled, the next call uses none of the old ones', async () => {
    const link = await faultyLink((await standInServer()).url);
    withKubeconfig(link.url);
    const store = await opened('kubernetes://shop');
    await Promise.all(['a', 'b', 'c'].map((key) => store.fetch(key)));
    link.stall();
    await expect(store.fetch('k', AbortSignal.timeout(50))).rejects.toMatchObject({ permanent: false });
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });
});
