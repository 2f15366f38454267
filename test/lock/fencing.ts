import { expect, test } from 'vitest';
import { claim } from '../support/locks.ts';

const terms = (ttlSeconds, leaseSeconds = ttlSeconds) => ({ ttlSeconds, leaseSeconds });
const rising = (tokens) => [...new Set(tokens)].sort((a, b) => a - b);

/** The optional half of the store contract, which all of jann's stores keep. `fresh` is as in conformance.ts. */
export function fencesItsHolders(fresh) {
  const open = async () => (await fresh())();

  test('each win has a greater token: after a release, by the same owner, and after an expiry', async () => {
    const connect = await fresh();
    const [one, two] = [await connect(), await connect()];
    const wins = [await one.acquire(claim('k', 'a'), terms(60))];
    expect(await two.acquire(claim('k', 'b'), terms(60))).toBeUndefined();
    await one.release('k', 'a');
    wins.push(await two.acquire(claim('k', 'b'), terms(1)));
    wins.push(await one.acquire(claim('k', 'b'), terms(1)));
    await expect.poll(() => two.lock(claim('k', 'c'), 60)).toBe(true);
    wins.push(await one.inspect('k'));
    const tokens = wins.map(({ token }) => token);
    expect(tokens.filter(Number.isSafeInteger)).toHaveLength(4);
    expect(tokens).toEqual(rising(tokens));
  });

  test('tokens rise in the order of the wins when many race', async () => {
    const connect = await fresh();
    const tokens = [];
    const contend = async (owner) => {
      const store = await connect();
      while (tokens.length < 8) {
        const win = await store.acquire(claim('k', owner), terms(60));
        if (!win) continue;
        tokens.push(win.token);
        await store.release('k', owner);
      }
    };
    await Promise.all(['a', 'b', 'c'].map(contend));
    expect(tokens).toEqual(rising(tokens));
  });

  test.each(['lock', 'presence'])('a renewal of a %s keeps its token, and never makes a claim', async (type) => {
    const store = await open();
    const mine = claim('k', 'a', { type });
    expect(await store.renew(mine, terms(60))).toBe('not-found');
    const { token } = await store.acquire(mine, terms(60));
    expect(await store.renew({ ...mine, value: 'new' }, terms(60))).toBe('renewed');
    expect(await store.renew(claim('k', 'b'), terms(60))).toBe('not-owner');
    expect(await store.inspect('k')).toEqual({ ...mine, value: 'new', token, renewing: true });
    await store.lock(mine, 60);
    expect(await store.inspect('k')).toEqual({ ...mine, token, renewing: true });
    await store.release('k', 'a');
    expect(await store.renew(mine, terms(60))).toBe('not-found');
    expect(await store.inspect('k')).toBeUndefined();
  });

  test("nothing that an owner does cuts short its other holder's lease or hold", async () => {
    const store = await open();
    const secondHolder = (mine) => store.acquire(mine, terms(1));
    const release = ({ key }) => store.release(key, 'a');
    const renew = (mine) => store.renew(mine, terms(1));
    const finish = (mine) => store.renew(mine, terms(1, 0));
    const claimOnce = (mine) => store.lock(mine, 1);
    const hold = (mine) => store.renew(mine, terms(60, 0));
    const cases = {
      released: [secondHolder, release],
      renewed: [secondHolder, renew],
      finished: [secondHolder, finish, release],
      revoked: [secondHolder, ({ key }) => store.revoke(key, 'a')],
      claimed: [claimOnce],
      held: [hold, claimOnce],
    };
    for (const [key, steps] of Object.entries(cases)) {
      await store.acquire(claim(key, 'a'), terms(60));
      for (const step of steps) expect(await step(claim(key, 'a')), key).toBeTruthy();
    }
    await store.lock(claim('timer', 'a'), 1);
    await expect.poll(() => store.lock(claim('timer', 'b'), 1)).toBe(true);
    for (const key of Object.keys(cases)) expect(await store.acquire(claim(key, 'b'), terms(60)), key).toBeUndefined();
    expect(await secondHolder(claim('released', 'a'))).toBeDefined();
  });

  test('a one-off claim has a token, and is not being renewed', async () => {
    const store = await open();
    await store.lock(claim('k', 'a'), 60);
    const first = await store.inspect('k');
    expect(first).toEqual({ ...claim('k', 'a'), token: expect.any(Number), renewing: false });
    await store.lock(claim('k', 'a'), 60);
    expect(await store.inspect('k')).toEqual(first);
  });

  test("a revoked claim is lost to its holder, and goes to nobody for the holder's lease", async () => {
    const store = await open();
    expect(await store.revoke('k', 'a')).toBe('not-found');
    const { token } = await store.acquire(claim('k', 'a'), terms(3600, 2));
    expect(await store.revoke('k', 'b')).toBe('not-owner');
    const renewedAt = performance.now();
    await store.renew(claim('k', 'a'), terms(3600, 2));
    expect(await store.revoke('k', 'a')).toBe('revoked');
    expect(await store.renew(claim('k', 'a'), terms(60))).toBe('not-owner');
    const left = await store.inspect('k');
    expect({ owner: left.owner, token: left.token }).toEqual({ owner: '(revoked) a', token: undefined });
    await expect.poll(() => store.acquire(claim('k', 'a'), terms(60))).toBeDefined();
    expect(performance.now() - renewedAt).toBeGreaterThanOrEqual(2000);
    expect((await store.inspect('k')).token).toBeGreaterThan(token);
  });

  test('a claim held beyond its job keeps out its own owner too, and then goes to a newcomer at once', async () => {
    const connect = await fresh();
    const holder = await connect();
    const { token } = await holder.acquire(claim('k', 'a'), terms(60));
    const heldAt = performance.now();
    expect(await holder.renew(claim('k', 'a'), terms(2, 0))).toBe('renewed');
    expect(await holder.inspect('k')).toEqual({ ...claim('k', 'a'), token, renewing: false });
    expect(await holder.acquire(claim('k', 'a'), terms(60))).toBeUndefined();
    const tryAsNewcomer = async () => {
      const store = await connect();
      return store.acquire(claim('k', 'b'), terms(60)).finally(() => store.close());
    };
    await expect.poll(tryAsNewcomer, { interval: 200 }).toBeDefined();
    expect(performance.now() - heldAt).toBeGreaterThanOrEqual(1990);
  });
}
