import { expect, test } from 'vitest';
import { advertise, readAdvertisement, summarize } from '../../../src/supervisor/pools/capacity.ts';

const figures = (total, allocated) => ({ total, allocated, remaining: total && total - allocated, used: 0 });
const pool = (name, allocated, open = true) => ({
  name,
  host: name,
  open,
  queued: 0,
  memory: figures(1000, allocated),
  disk: figures(null, 0),
  slots: figures(10, 1),
});

test("an advertisement is read back under its key, and somebody else's presence is not", () => {
  expect(readAdvertisement({ key: 'k', value: advertise(pool('a', 0)) })).toEqual({ ...pool('a', 0), name: 'k' });
  expect(readAdvertisement({ key: 'k', value: '{"name":"a"}' })).toBeUndefined();
});

test('free chunks are counted host by host', () => {
  expect(summarize([pool('a', 500), pool('b', 300)], 400)).toMatchObject({
    memory: { total: 2000, allocated: 800, remaining: 1200 },
    freeChunks: { memory: 2, disk: null },
    headroom: 0.6,
    fullest: { name: 'a', couldBeLost: true },
  });
});

test('the room of a closed pool does not count', () => {
  expect(summarize([pool('a', 500), pool('b', 300, false)], 400)).toMatchObject({
    freeChunks: { memory: 1 },
    headroom: 0.25,
    fullest: { name: 'a', couldBeLost: false },
  });
});
