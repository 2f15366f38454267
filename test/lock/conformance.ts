import { expect, test } from 'vitest';
import { InvalidClaimError } from '../../src/index.ts';
import { Marker } from '../../src/supervisor/schedule/marker.ts';
import { claim } from '../support/locks.ts';

/** The store contract. `fresh` gives an empty store, as a function that opens another connection to it. */
export function conformsToTheContract(fresh, { reportsMissingOnRelease = true } = {}) {
  const open = async () => (await fresh())();

  test('a claim is exclusive, renewable, fetched whole and released only by its owner', async () => {
    const store = await open();
    expect(await store.fetch('k')).toBeUndefined();
    expect(await store.lock(claim('k', 'a', { value: 'one' }), 60)).toBe(true);
    expect(await store.lock(claim('k', 'b'), 60)).toBe(false);
    expect(await store.lock(claim('k', 'a', { value: 'two' }), 60)).toBe(true);
    expect(await store.release('k', 'b')).toBe('not-owner');
    expect(await store.fetch('k')).toEqual(claim('k', 'a', { value: 'two' }));
    expect(await store.release('k', 'a')).toBe('released');
    expect(await store.release('k', 'a')).toBe(reportsMissingOnRelease ? 'not-found' : 'released');
    expect(await store.lock(claim('k', 'b'), 60)).toBe(true);
  });

  test("any host can replace a schedule's marker, and the others read it", async () => {
    const connect = await fresh();
    const { signal } = new AbortController();
    const hosts = [await connect(), await connect()].map(
      (store) => new Marker({ key: 'k' }, 'backup', { open: async () => store }),
    );
    for (const [tick, writer, reader] of [
      [60_000, ...hosts],
      [120_000, ...hosts.toReversed()],
    ]) {
      await writer.write(tick, signal);
      expect(await reader.read(signal)).toBe(tick);
    }
  });

  test('locks and presences share their keys, and are listed apart', async () => {
    const store = await open();
    const [held, present] = [claim('l', 'a'), claim('p', 'a', { type: 'presence' })];
    await Promise.all([store.lock(held, 60), store.lock(present, 60)]);
    expect({ locks: await store.fetchAll('lock'), presences: await store.fetchAll('presence') }).toEqual({
      locks: [held],
      presences: [present],
    });
    expect(await store.lock(claim('p', 'b'), 60)).toBe(false);
  });

  test('a claim goes to another only after its TTL, which a renewal replaces', async () => {
    const connect = await fresh();
    const [holder, standby] = [await connect(), await connect()];
    await holder.lock(claim('k', 'a'), 3600);
    const renewedAt = performance.now();
    await holder.lock(claim('k', 'a'), 1);
    await expect.poll(() => standby.lock(claim('k', 'b'), 60)).toBe(true);
    expect(performance.now() - renewedAt).toBeGreaterThanOrEqual(1000);
    expect(await holder.lock(claim('k', 'a'), 60)).toBe(false);
  });

  test('an expired claim is neither fetched nor listed, even for a reader that has just arrived', async () => {
    const connect = await fresh();
    await (await connect()).lock(claim('k', 'a'), 1);
    const readOnce = async (read) => {
      const store = await connect();
      return read(store).finally(() => store.close());
    };
    await expect.poll(() => readOnce((store) => store.fetch('k')), { interval: 200 }).toBeUndefined();
    expect(await readOnce((store) => store.fetchAll('lock'))).toEqual([]);
  });

  test('of many that ask at once, one wins', async () => {
    const connect = await fresh();
    const stores = await Promise.all(Array.from({ length: 6 }, connect));
    for (const key of ['a', 'b', 'c']) {
      const wins = await Promise.allSettled(stores.map((store, index) => store.lock(claim(key, `owner${index}`), 60)));
      const winners = wins.flatMap(({ value }, index) => (value ? [`owner${index}`] : []));
      expect(winners).toEqual([(await stores[0].fetch(key)).owner]);
    }
  });

  test('keys and owners that differ in case, accents or spaces are different', async () => {
    const store = await open();
    const words = ['cafe', 'Cafe', 'café', 'cafe\u0301', 'cafe ', '😀', '😁'];
    for (const word of words) expect(await store.lock(claim(word, word), 60)).toBe(true);
    for (const word of words.slice(1)) expect(await store.lock(claim('cafe', word), 60)).toBe(false);
    expect((await store.fetchAll('lock')).map(({ key }) => key).sort()).toEqual(words.toSorted());
  });

  test('text stays text, up to the full width of the table', async () => {
    const store = await open();
    for (const given of [
      claim("'; DROP TABLE locks; -- ? $1", '\\"%_', { value: '\n\t{"a": 1e3}' }),
      claim('010', '1.50', { value: '0x10' }),
      claim('😀'.repeat(255), 'é'.repeat(255), { value: '😀'.repeat(4096) }),
    ]) {
      await store.lock(given, 60);
      expect(await store.fetch(given.key)).toEqual(given);
    }
  });

  test('what does not fit is refused by name', async () => {
    const store = await open();
    for (const [given, ttl, message] of [
      [claim('k'.repeat(256), 'a'), 1, 'the key has 256 characters, and the limit is 255'],
      [claim('k', 'a'.repeat(256)), 1, 'the owner has 256'],
      [claim('k', 'a', { value: 'v'.repeat(4097) }), 1, 'the value has 4097'],
      [claim('k', ''), 1, 'the owner is empty'],
      [claim('k\0', 'a'), 1, 'the key holds a NUL'],
      [claim('k', 'a'), 0, 'the ttl must be'],
    ]) {
      const error = await store.lock(given, ttl).catch((thrown) => thrown);
      expect({ isInvalidClaim: error instanceof InvalidClaimError, message: error.message }).toEqual({
        isInvalidClaim: true,
        message: expect.stringContaining(message),
      });
    }
    expect(await store.fetchAll('lock')).toEqual([]);
  });
}
