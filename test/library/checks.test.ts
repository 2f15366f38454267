import http from 'node:http';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import * as jann from '../../src/index.ts';
import * as testing from '../../src/testing/index.ts';

const { backoff, command, dynamic, lock, ordered, server, sigmon, timeout } = jann;
const runner = async () => {};
const store = { lock() {}, release() {} };

let warnings = [];
beforeEach(() => {
  warnings = [];
  vi.spyOn(process, 'emitWarning').mockImplementation((message) => warnings.push(message));
});
afterEach(() => vi.restoreAllMocks());

const FUNCTIONS = Object.entries({ ...jann, ...testing }).filter(
  ([name]) => /^[a-z]/.test(name) && name !== 'fakeRunner',
);

test.each(FUNCTIONS)('%s names itself when its first argument is of the wrong type', async (name, call) => {
  await expect((async () => call(Promise.resolve()))()).rejects.toThrow(
    new RegExp(`^${name}\\(\\): \\w+ must be .*, not a promise$`),
  );
});

test.each([
  [() => command('node', ['a.js']), 'command(): options must be an object, not an array'],
  [() => command([]), 'line must be a string, or an array of a program and its arguments, not an empty array'],
  [() => command(['echo', undefined]), 'line[1] must be a string, not undefined'],
  [() => command('a', { port: 70_000 }), 'options.port must be a whole number from 0 to 65535, not 70000'],
  [() => command('a', { ready: { htp: 'http://a' } }), '(did you mean "http"?)'],
  [() => command('a', { ready: [{ http: '/health' }] }), 'options.ready[0].http: expected a URL'],
  [() => command('a', { ready: { http: 'http://a', status: 'ok' } }), 'options.ready.status must be a whole number'],
  [() => command('a', { ready: { tcp: undefined } }), 'options.ready.tcp must be a string, not undefined'],
  [() => command('a', { ready: { log: '(' } }), 'options.ready.log: Invalid regular expression'],
  [() => command('a', { ready: () => [] }), '`ready` can be a function only with a `port`'],
  [() => command('a', { port: 1, ready: () => ({ tcp: 'x' }) }), 'options.ready(port).tcp: cannot probe x'],
  [() => command('a', { stop: { signal: 'SIGTERN' } }), '(did you mean "SIGTERM"?)'],
  [() => ordered([runner]), 'ordered(): members[0] must be an object, not a function'],
  [() => ordered([{ name: 'a', runner: runner() }]), 'members[0].runner must be a runner'],
  [() => dynamic().client.insert({ name: 'a' }), 'insert(): member.runner must be a runner'],
  [() => timeout(runner), 'timeout(): ms must be a number of milliseconds'],
  [() => timeout(runner, 1, { until: 'redy' }), '(did you mean "ready"?)'],
  [() => jann.restart(runner, backoff), 'strategy must be what backoff() returns, not backoff itself'],
  [() => backoff({ window: '60s' }), 'backoff(): options.window must be a number'],
  [() => sigmon(runner, 'SIGHUP'), 'sigmon(): signals must be an array'],
  [() => sigmon(runner, ['SIGKILL']), 'signals[0] is SIGKILL, which no process can listen for'],
  [() => jann.proxy(runner, new AbortController()), 'source must be an AbortSignal or a function'],
  [() => server(http.createServer(), 3000), 'server(): options must be an object, not 3000'],
  [() => server(http.createServer(), { host: 'localhost' }), 'server(): options needs a port or a path'],
  [() => lock(store, {}), 'lock(): options.key must be a string, not undefined'],
  [() => jann.loadManifest('a', { name: ['a'] }), 'options has the unknown key "name" (did you mean "names"?)'],
])('refuses %s', async (call, message) => {
  await expect((async () => call())()).rejects.toThrow(message);
});

test.each([
  [() => command('a', { redy: {} }), 'command(): options has the unknown key "redy" (did you mean "ready"?)'],
  [() => command('a', { ready: { tcp: 1, status: 200 } }), 'options.ready has the unknown key "status"; it takes tcp,'],
  [() => command('a', { task: 1 }), 'options.task must be true or false, not 1'],
  [() => command('a', { stdout: 'ignore' }), 'options.stdout must be a writable stream'],
  [() => ordered([{ name: 'a', runner, tsak: true }]), '(did you mean "task"?)'],
  [() => ordered([], { terminationSignal: 'finish' }), 'expected the name of a signal'],
  [() => lock(store, { key: 'k', tll: 1 }), '(did you mean "ttl"?)'],
  [() => jann.background(runner).signal('finish'), 'signal(): signal: expected the name of a signal'],
])('warns once of %s, which an earlier release let pass', (call, message) => {
  call();
  call();
  expect(warnings).toEqual([expect.stringContaining(message)]);
});

test('takes the loose forms of a value without a word, and leaves the options as they were', () => {
  const env = Object.freeze({ A: 1, B: true, C: null });
  const ready = Object.freeze([{ http: new URL('http://localhost'), status: '200' }, { log: 'up' }, { tcp: 80 }]);
  command(['sleep', 1], Object.freeze({ env, ready, port: '3000', stop: { signal: 'int' }, shell: false, user: null }));
  ordered(new Set([{ name: 'a', runner }]), { terminationSignal: 'none' });
  dynamic({ max: '2', memory: Infinity });
  backoff({ limit: Infinity, window: Infinity });
  server(http.createServer(), { port: '0', host: undefined });
  server(http.createServer(), { handle: {} });
  expect(warnings).toEqual([]);
});

test('quotes no text that may be a secret', () => {
  expect(() => command('a', { env: 'TOKEN=secret' })).toThrow(
    /^command\(\): options.env must be an object, not a string$/,
  );
});
