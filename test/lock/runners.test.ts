import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { background, dynamic, lock, onError, presence, restart, StoreError } from '../../src/index.ts';
import { currentLeases } from '../../src/runner/lease.ts';
import { fake, outcome } from '../support/fake-runner.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** A store of one key that a test can take away, break, stall or slow down. */
function fakeStore() {
  const store = { description: 'fake', owner: undefined, mode: 'up', latency: 0, value: undefined };
  const call =
    (act) =>
    async (...args) => {
      const abort = args.at(-1);
      if (store.mode === 'down' || store.mode === 'denied') throw new StoreError(store.mode, store.mode === 'denied');
      if (store.mode === 'stalled') await new Promise((_, reject) => abort.addEventListener('abort', reject));
      const result = act(...args);
      if (store.latency) await new Promise((resolve) => setTimeout(resolve, store.latency));
      return result;
    };
  return Object.assign(store, {
    lock: call(
      ({ owner, value }) => (store.owner ?? owner) === owner && Boolean(Object.assign(store, { owner, value })),
    ),
    fetch: call(() => store.owner && { owner: store.owner }),
    release: call((_, owner) => store.owner === owner && Object.assign(store, { owner: undefined })),
  });
}

function start({ store = fakeStore(), claim = lock, ...options } = {}) {
  const guarded = fake();
  const events = [];
  const onEvent = ({ type, holder, message }) => events.push([type, holder ?? message].filter(Boolean).join(' '));
  return {
    store,
    guarded,
    events,
    process: background(claim(store, { key: 'k', owner: 'me', onEvent, ...options }, guarded.runner)),
  };
}

const storeThat = (state) => Object.assign(fakeStore(), state);

describe('waiting', () => {
  test('names the holder once, and starts within `retry` of a release', async () => {
    const { store, guarded, events } = start({ store: storeThat({ owner: 'other' }) });
    await pass(60_000);
    expect({ events, runs: guarded.runs }).toEqual({ events: ['waiting other'], runs: 0 });
    store.owner = undefined;
    await pass(500);
    expect(guarded.runs).toBe(1);
  });

  test.each([
    [{ owner: 'other' }, { name: 'LockError', reason: 'busy' }],
    [{ mode: 'down' }, { name: 'StoreError', message: 'down' }],
  ])('on a store that is %j, ends with `wait`', async (state, error) => {
    const { process } = start({ store: storeThat(state), wait: 3000 });
    await pass(2999);
    expect(await outcome(process.wait())).toBe('pending');
    await pass(2);
    await expect(process.wait()).rejects.toMatchObject(error);
  });

  test('a refused login fails at once, but not for a standby that has been let in before', async () => {
    await expect(start({ store: storeThat({ mode: 'denied' }) }).process.wait()).rejects.toThrow('denied');
    const { store, events, process } = start({ store: storeThat({ owner: 'other' }) });
    await pass(1000);
    store.mode = 'denied';
    await pass(60_000);
    expect({ events, end: await outcome(process.wait()) }).toEqual({
      events: ['waiting other', 'trouble denied'],
      end: 'pending',
    });
  });

  test('nothing starts on a lease that was mostly spent before the answer came', async () => {
    const { guarded, events } = start({ store: storeThat({ latency: 1500 }), ttl: 2000 });
    await pass(10_000);
    expect({ runs: guarded.runs, events }).toEqual({
      runs: 0,
      events: ['trouble fake answers too slowly for a TTL of 2s'],
    });
  });

  test('a claim that was won too slowly is given back, and left to others for a TTL', async () => {
    const { store } = start({ store: storeThat({ latency: 500 }), ttl: 2000 });
    await pass(1400);
    expect(store.owner).toBe('me');
    for (const ms of [200, 2000]) {
      await pass(ms);
      expect(store.owner).toBeUndefined();
    }
  });

  test('a claim whose answer never came is given back too', async () => {
    const store = fakeStore();
    store.lock = ({ owner }, _, abort) =>
      new Promise((_, reject) => Object.assign(store, { owner }) && abort.addEventListener('abort', reject));
    start({ store, owner: undefined });
    await pass(4999);
    expect(store.owner).toContain(`:${process.pid}:`);
    await pass(10_000);
    expect(store.owner).toBeUndefined();
  });

  test("under a given owner it may be another run's, so it is left to expire, and then to others for a TTL", async () => {
    const store = storeThat({ mode: 'stalled', owner: 'me' });
    const { guarded } = start({ store });
    await pass(100);
    store.mode = 'up';
    await pass(34_000);
    expect({ owner: store.owner, runs: guarded.runs }).toEqual({ owner: 'me', runs: 0 });
    await pass(1000);
    expect(guarded.runs).toBe(1);
  });

  test('a slow first answer alone does not cost the claim', async () => {
    const { store, guarded } = start({ store: storeThat({ latency: 500 }), ttl: 2000 });
    await pass(100);
    store.latency = 0;
    await pass(400);
    expect(guarded.runs).toBe(1);
  });

  test('a signal ends it cleanly, even on a stalled store', async () => {
    const { guarded, process } = start({ store: storeThat({ mode: 'stalled' }) });
    process.signal('SIGTERM');
    await pass(300);
    expect({ end: await outcome(process.wait()), runs: guarded.runs }).toEqual({ end: undefined, runs: 0 });
  });
});

describe('holding', () => {
  test.each(['down', 'stalled'])('a store that is %s for a while stops nothing', async (mode) => {
    const { store, guarded, events } = start();
    await pass(100);
    store.mode = mode;
    await pass(8000);
    store.mode = 'up';
    await pass(60_000);
    expect({ signals: guarded.signals, eventCount: events.length, lastEvent: events.at(-1) }).toEqual({
      signals: [],
      eventCount: 3,
      lastEvent: 'recovered',
    });
  });

  test('cut off, it stops with a third left and kills before the end, counted from when it sent its claim', async () => {
    const { store, guarded, process } = start({ store: storeThat({ latency: 2000 }) });
    await pass(2100);
    store.mode = 'stalled';
    for (const [ms, signals] of [
      [7899, []],
      [1, ['SIGTERM']],
      [3499, ['SIGTERM']],
      [1, ['SIGTERM', 'SIGKILL']],
    ]) {
      await pass(ms);
      expect(guarded.signals).toEqual(signals);
    }
    await guarded.end();
    await pass(10_000);
    await expect(process.wait()).rejects.toMatchObject({ reason: 'lost' });
    expect(vi.getTimerCount()).toBe(0);
  });

  test("on seeing another owner it stops at once, and leaves that owner's claim alone", async () => {
    const { store, guarded, process } = start();
    await pass(100);
    store.owner = 'other';
    await pass(3000);
    expect(guarded.signals).toEqual(['SIGTERM']);
    await guarded.end();
    await expect(process.wait()).rejects.toThrow('another owner has it');
    expect(store.owner).toBe('other');
  });

  test.each([
    { owner: undefined, isReleased: true },
    { owner: 'me', isReleased: false },
  ])('a lapsed claim is released only if no other run can have won it since: %j', async ({ owner, isReleased }) => {
    const { store, guarded, process } = start({ owner });
    await pass(100);
    store.mode = 'down';
    await pass(20_000);
    store.mode = 'up';
    await guarded.end();
    await expect(process.wait()).rejects.toMatchObject({ reason: 'lost' });
    expect(store.owner === undefined).toBe(isReleased);
  });

  test('a claim that has vanished is lost, and is not made anew', async () => {
    const { store, guarded, process } = start();
    await pass(100);
    store.owner = undefined;
    await pass(3000);
    expect({ signals: guarded.signals, owner: store.owner }).toEqual({ signals: ['SIGTERM'], owner: undefined });
    await guarded.end();
    await expect(process.wait()).rejects.toThrow('its claim is gone from the store');
  });

  test.each([
    [20_000, { owner: 'me', lastTtl: 40 }],
    [70_000, { owner: undefined, lastTtl: 15 }],
  ])('with a `hold` of a minute, a job of %i ms leaves %j', async (ms, left) => {
    const store = fakeStore();
    const calls = vi.spyOn(store, 'lock').mock.calls;
    const { guarded, process } = start({ store, hold: 60_000 });
    await pass(ms);
    await guarded.end();
    await process.wait();
    expect({ firstTtl: calls[0][1], lastTtl: calls.at(-1)[1], owner: store.owner }).toEqual({ firstTtl: 60, ...left });
  });

  test('a stop that takes longer than the TTL keeps the lock, and releases it at once afterwards', async () => {
    const { store, guarded, process } = start();
    await pass(100);
    process.signal('SIGINT');
    await pass(60_000);
    expect({ signals: guarded.signals, owner: store.owner }).toEqual({ signals: ['SIGINT'], owner: 'me' });
    await guarded.end();
    expect({ end: await outcome(process.wait()), owner: store.owner, timers: vi.getTimerCount() }).toEqual({
      end: undefined,
      owner: undefined,
      timers: 0,
    });
  });

  test('nothing restarts on a lease that lapsed during a freeze, although its timer has not run yet', async () => {
    const inner = fake();
    const process = background(lock(fakeStore(), { key: 'k' }, restart(inner.runner, onError())));
    await inner.end(new Error('killed by the guardian'));
    const frozen = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
    await pass(1);
    expect({ runs: inner.runs, reason: (await outcome(process.wait())).reason }).toEqual({ runs: 1, reason: 'lost' });
    frozen.mockRestore();
  });

  test('a member inserted from outside runs under the lease of its dynamic group', async () => {
    const { runner, client } = dynamic();
    await background(lock(fakeStore(), { key: 'k' }, runner)).ready();
    expect(
      await new Promise((resolve) => client.insert({ name: 'a', runner: async () => resolve(currentLeases().length) })),
    ).toBe(1);
  });

  test('with nothing to guard, it is ready once held', async () => {
    const store = fakeStore();
    expect({ ready: await background(lock(store, { key: 'k' })).ready(), owner: store.owner }).toEqual({
      ready: true,
      owner: expect.stringContaining(`:${process.pid}:`),
    });
  });
});

test('a presence that is lost stops nothing, and is claimed again with its latest value', async () => {
  let value = 'one';
  const { store, guarded, events } = start({ claim: presence, value: () => value });
  await pass(100);
  store.owner = 'other';
  await pass(60_000);
  [store.owner, value] = [undefined, 'two'];
  await pass(500);
  expect({ signals: guarded.signals, events, owner: store.owner, value: store.value }).toEqual({
    signals: [],
    events: ['held', 'lost', 'held'],
    owner: 'me',
    value: 'two',
  });
});
