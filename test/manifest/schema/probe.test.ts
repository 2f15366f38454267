import { expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

test('uptime and delay are given in milliseconds', async () => {
  const { root } = await load('run: x\nready: [{ uptime: 2s }, { log: up, delay: 1 }]\nlive: { tcp: 1, delay: 5ms }');
  expect(root).toMatchObject({
    ready: [{ uptime: 2000 }, { log: /up/, delay: 1000 }],
    live: [{ tcp: '1', delay: 5 }],
    readyKinds: ['uptime', 'log'],
    liveKinds: ['tcp'],
  });
});

test.each([
  ['ready: { uptime: 1, interval: 1 }', 'an uptime probe is not polled, so it takes no "interval"'],
  ['ready: { uptime: 5, timeout: 5 }', '"timeout" must be longer than "uptime"'],
  ['ready: { uptime: 1, tcp: 1 }', 'a probe has one kind'],
  ['live: { uptime: 1 }', 'live: unknown key "uptime"'],
])('%s is refused', async (probe, expected) => {
  expect(await problemsOf(`run: x\n${probe}`)).toEqual([expect.stringContaining(expected)]);
});
