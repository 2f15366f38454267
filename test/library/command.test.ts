import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { background, backoff, command, invoke, ordered, restart, timeout } from '../../src/index.ts';
import { outcome } from '../support/fake-runner.ts';
import { sandbox } from '../support/sandbox.ts';

const SERVE = [
  process.execPath,
  '-e',
  "require('http').createServer((_, r) => r.writeHead(418).end()).listen(process.env.PORT, '127.0.0.1')",
];

test('an automatic port goes to the command and its probes, stays for a later run, and differs in one that overlaps', async () => {
  const ports = [];
  const runner = command(SERVE, {
    port: 'auto',
    onPort: (port) => ports.push(port),
    ready: (port) => ({ http: `http://127.0.0.1:${port}`, status: 418 }),
  });
  const stop = (process) => {
    process.signal('SIGTERM');
    return process.wait();
  };
  await stop(await invoke(runner));
  const both = [await invoke(runner), await invoke(runner)];
  for (const port of ports.slice(1)) expect((await fetch(`http://127.0.0.1:${port}`)).status).toBe(418);
  await Promise.all(both.map(stop));
  expect(ports[1]).toBe(ports[0]);
  expect(ports[2]).not.toBe(ports[0]);
});

const wrapped = (runner) => restart(timeout(runner, 60_000), backoff());

test.each([
  ['the command', (make) => ({ runner: make({ task: true }) })],
  ['the member', (make) => ({ runner: make(), task: true })],
  ['a wrapped command', (make) => ({ runner: wrapped(make({ task: true })) })],
  ['the member of a wrapped command', (make) => ({ runner: wrapped(make()), task: true })],
])('`task: true` on %s holds back the next member, and stops nobody', async (_, member) => {
  const box = sandbox();
  const make = (options) => command('sleep 0.05; echo done > migrated', { ...options, cwd: box.dir });
  let seen = 'not started';
  const service = async (signals, ready) => {
    seen = box.read('migrated');
    ready();
    await signals.first;
  };
  const group = await invoke(
    ordered([
      { name: 'migrate', ...member(make) },
      { name: 'web', runner: service },
    ]),
  );
  expect({ seen, end: await outcome(group.wait()) }).toEqual({ seen: 'done\n', end: 'pending' });
  group.signal('SIGTERM');
  await group.wait();
});

test('`task: false` on the member lets the end of a task end the group', async () => {
  const stdout = new PassThrough();
  const members = [
    { name: 'db', runner: command('sleep 300') },
    { name: 'tests', runner: command('echo passed', { task: true, stdout }), task: false },
  ];
  await background(ordered(members)).wait();
  expect(String(stdout.read())).toBe('passed\n');
});
