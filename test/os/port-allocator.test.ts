import { describe, expect, test } from 'vitest';
import { claimBlock as linuxClaim } from '../../src/os/linux/port-claim.ts';
import { PortAllocator, rangesAround } from '../../src/os/port-allocator.ts';
import { claimBlock as portableClaim } from '../../src/os/portable/port-claim.ts';
import { freePort } from '../support/network.ts';

const NONE = new Set();

/** A machine on which `copy()` is the allocator of one more jann. */
function machine(ranges, { taken = [], inUse = [] } = {}) {
  const claims = new Set();
  const claimBlock = async (first) => {
    if (claims.has(first)) throw Object.assign(new Error('in use'), { code: 'EADDRINUSE' });
    claims.add(first);
    return { close: () => claims.delete(first) };
  };
  const system = {
    claimBlock,
    isTaken: async (port) => taken.includes(port),
    portsInUse: () => new Set(inUse),
    ranges: () => ranges,
  };
  return { claims, copy: (more) => new PortAllocator({ ...system, ...more }) };
}

test.each([
  [
    [32_768, 60_999],
    [61_000, 65_535],
  ],
  [
    [49_152, 65_535],
    [10_240, 29_999],
  ],
  [
    [1024, 65_535],
    [10_240, 65_535],
  ],
])('with the ephemeral range %j, ports come from %j', async (ephemeral, [low, high]) => {
  const port = await machine(rangesAround(ephemeral)).copy().allocate(1, NONE);
  expect(port).toBeGreaterThanOrEqual(low);
  expect(port).toBeLessThanOrEqual(high);
});

test('copies that ask at once never get the same port', async () => {
  const { copy } = machine(rangesAround([32_768, 60_999]));
  const requests = Array.from({ length: 50 }, () => copy()).flatMap((allocator) =>
    [1, 1, 30, 1].map(async (count) => {
      const first = await allocator.allocate(count, NONE);
      return Array.from({ length: count }, (_, index) => first + index);
    }),
  );
  expect(new Set((await Promise.all(requests)).flat()).size).toBe(50 * 33);
});

test('it passes over ports that are reserved, listened on or lately closed, and keeps no claim that it does not use', async () => {
  const others = Array.from({ length: 29 }, (_, index) => 16_000 + index);
  const { copy, claims } = machine([[16_000, 16_031]], { taken: others, inUse: [16_029] });
  const allocator = copy();
  expect(await allocator.allocate(1, new Set([16_031]))).toBe(16_030);
  await expect(allocator.allocate(2, NONE)).rejects.toThrow('cannot find 2 free ports in a row');
  expect([...claims]).toEqual([16_016]);
  await allocator.release(16_030);
  expect([...claims]).toEqual([]);
});

test('a preferred port is given unless this copy or another has it', async () => {
  const { copy } = machine(rangesAround([32_768, 60_999]));
  const [one, other] = [copy(), copy()];
  expect(await one.allocate(1, NONE, 62_005)).toBe(62_005);
  expect(await one.allocate(1, NONE, 62_005)).not.toBe(62_005);
  expect(await other.allocate(1, NONE, 62_006)).not.toBe(62_006);
  expect(await other.allocate(1, NONE, 40_000)).toBeGreaterThan(60_999);
});

test.each([
  [1, 10_000],
  [10_000, 1],
])('%i requests for %i ports take few descriptors', async (requests, count) => {
  const { copy, claims } = machine(rangesAround([32_768, 60_999]));
  const allocator = copy();
  for (let made = 0; made < requests; made++) await allocator.allocate(count, NONE);
  expect(claims.size).toBeLessThan(700);
});

test('where claims are forbidden it still finds ports, but a lack of descriptors is an error', async () => {
  const failing = (code) =>
    machine([[16_000, 16_001]]).copy({ claimBlock: () => Promise.reject(Object.assign(new Error(code), { code })) });
  expect(await failing('EACCES').allocate(1, NONE)).toBe(16_001);
  await expect(failing('EMFILE').allocate(1, NONE)).rejects.toThrow('EMFILE');
});

describe.each([
  ['Linux', linuxClaim],
  ['portable', portableClaim],
])('a %s claim', (_, claimBlock) => {
  test('excludes another until it is closed', async () => {
    const port = await freePort();
    const claim = await claimBlock(port);
    await expect(claimBlock(port)).rejects.toMatchObject({ code: 'EADDRINUSE' });
    claim.close();
    (await claimBlock(port)).close();
  });
});
