// A user's program that is type-checked against dist/lib and never run. What it passes in is written as object
// literals, so that a removed option is an error. Each function is called with the fewest arguments and the most.
import type { Server as HttpServer } from 'node:http';
import type { Server as NetServer } from 'node:net';
import type { Writable } from 'node:stream';
import * as jann from 'jann';
import * as testing from 'jann/testing';

/** Stands for any value of the type. */
declare function some<T>(): T;
const [text, count, flag] = [some<string>(), some<number>(), some<boolean>()];
const [maybeText, maybeCount] = [some<string | undefined>(), some<number | undefined>()];
const [abort, error, signal] = [some<AbortSignal>(), some<Error>(), some<NodeJS.Signals>()];

// Runners

type Signal = NodeJS.Signals;
type Leaving = (failed: boolean, proceed?: () => void) => void;
type Runner = (signals: jann.Signals, ready: () => void, leaving?: Leaving) => Promise<void>;
const runner = some<Runner>() satisfies jann.Runner;
some<jann.Runner>()(some<jann.Signals>(), () => {}) satisfies Promise<void>;
void some<jann.Runner>()(some<jann.Signals>(), () => {}, some<Leaving>() satisfies jann.Leaving);
some<jann.Leaving>()(flag);
some<jann.Leaving>()(flag, () => {});
signal satisfies jann.Signal;
some<jann.Signal>() satisfies Signal;
some<jann.Signals>() satisfies AsyncIterable<Signal> & {
  first: Promise<Signal>;
  signalled: boolean;
  abort: AbortSignal;
};
some<jann.Signals>().subscribe((received) => received satisfies Signal) satisfies () => void;

const started = jann.background(runner) satisfies jann.Process;
jann.invoke(runner) satisfies Promise<jann.Process>;
started.ready() satisfies Promise<boolean>;
started.wait() satisfies Promise<void>;
started.signal(signal);

jann.sigmon(runner) satisfies Runner;
jann.sigmon(runner, some<readonly Signal[]>());
jann.proxy(runner, abort) satisfies Runner;
jann.proxy(runner, some<(send: (signal: Signal) => void) => () => void>() satisfies jann.SignalSource);

jann.timeout(runner, count) satisfies Runner;
jann.timeout(runner, count, {});
jann.timeout(runner, count, { until: some<'end' | 'ready'>(), signal } satisfies jann.TimeoutOptions);
new jann.TimeoutError(text) satisfies Error & { name: 'TimeoutError' };

some<jann.RunEnd>() satisfies { runner: Runner; error: Error | undefined; abort: AbortSignal };
const strategy = some<(end: jann.RunEnd) => Runner | undefined | Promise<Runner | undefined>>();
jann.restart(runner, strategy satisfies jann.RestartStrategy) satisfies Runner;
jann.onError() satisfies typeof strategy;
jann.onError(some<(error: Error) => boolean>());
jann.backoff() satisfies typeof strategy;
jann.backoff({});
jann.backoff({
  when: some<(error: Error | undefined) => boolean>(),
  delay: maybeCount,
  maxDelay: maybeCount,
  limit: maybeCount,
  window: maybeCount,
  onPause: some<(ms: number) => void>(),
} satisfies jann.BackoffOptions);
new jann.RestartLimitError(count, count, some<Error | undefined>()) satisfies Error & { name: 'RestartLimitError' };

jann.server(some<HttpServer | NetServer>(), {}) satisfies Runner;
jann.server(some<HttpServer>(), {
  port: count,
  host: text,
  path: text,
  backlog: count,
  exclusive: flag,
  ipv6Only: flag,
  readableAll: flag,
  writableAll: flag,
  drainTimeout: count,
} satisfies jann.ServerOptions);

const grpc = {
  bindAsync: some<(address: string, credentials: Date, bound: (error: Error | null, port: number) => void) => void>(),
  tryShutdown: some<(done: () => void) => void>(),
  forceShutdown: some<() => void>(),
} satisfies jann.GrpcServer<Date>;
jann.grpcServer(grpc, { address: text, credentials: new Date() }) satisfies Runner;
jann.grpcServer(grpc, {
  address: text,
  credentials: new Date(),
  drainTimeout: count,
  onListening: some<(port: number) => void>(),
} satisfies jann.GrpcServerOptions<Date>);

// Groups

const member = { name: text, runner, task: flag } satisfies jann.Member;
const members = some<readonly (typeof member | { name: string; runner: Runner })[]>();
const terminationSignal = some<Signal | 'none'>();
jann.ordered(members) satisfies Runner;
jann.queueOrdered(members) satisfies Runner;
jann.parallel(members) satisfies Runner;
jann.ordered(members, { terminationSignal });
jann.queueOrdered(members, { terminationSignal });
jann.parallel(members, { terminationSignal });
({}) satisfies jann.GroupOptions;
new jann.DuplicateNamesError(some<readonly string[]>()) satisfies Error & {
  name: 'DuplicateNamesError';
  names: readonly string[];
};

type MemberExit = { name: string; error: Error | undefined; asked: boolean; at: number };
some<jann.MemberExit>() satisfies MemberExit;
some<jann.Failure>() satisfies MemberExit & { error: Error };
new jann.ErrorTrace(some<readonly MemberExit[]>()) satisfies Error & {
  name: 'ErrorTrace';
  exits: readonly jann.MemberExit[];
  failures: jann.Failure[];
  firstCause: jann.Failure | undefined;
};

jann.dynamic() satisfies jann.DynamicGroup;
jann.dynamic({}) satisfies { runner: Runner; client: jann.DynamicClient };
const { client } = jann.dynamic({
  terminationSignal,
  max: count,
  replay: count,
  memory: maybeCount,
  disk: maybeCount,
} satisfies jann.DynamicOptions);
client.insert(member) satisfies Promise<jann.Process>;
void client.insert(member, {});
void client.insert(member, { memory: maybeCount, disk: maybeCount } satisfies jann.Resources);
client.remove(text);
client.remove(text, signal);
client.close();
client.closed satisfies Promise<void>;
client.get(text) satisfies jann.Process | undefined;
client.capacity() satisfies jann.Capacity;
client.entrances() satisfies AsyncIterableIterator<jann.MemberEntrance>;
client.exits() satisfies AsyncIterableIterator<jann.MemberExit>;
some<jann.MemberEntrance>() satisfies { name: string; process: jann.Process };
type Dimension = 'memory' | 'disk' | 'slots';
some<jann.Capacity>() satisfies Record<Dimension, { total: number; allocated: number; remaining: number }>;
new jann.GroupClosedError(text) satisfies Error & { name: 'GroupClosedError' };
new jann.NeverFitsError(text, some<Dimension>(), count, count) satisfies Error & { name: 'NeverFitsError' };

// Commands

const line = some<string | readonly string[]>();
const address = some<number | string>();
const [status, headers] = [some<readonly number[]>(), some<Readonly<Record<string, string>>>()];
const ready = [
  { tcp: address },
  { http: text },
  { log: /up/ },
  { tcp: address, interval: count, attemptTimeout: count, timeout: count },
  { http: text, status, headers, interval: count, attemptTimeout: count, timeout: count },
  { exec: line, interval: count, attemptTimeout: count, timeout: count },
  { file: text, interval: count, attemptTimeout: count, timeout: count },
  { grpc: address, interval: count, attemptTimeout: count, timeout: count },
  { socket: text, interval: count, attemptTimeout: count, timeout: count },
  { log: /up/, interval: count, attemptTimeout: count, timeout: count },
] as const satisfies readonly jann.ReadyProbe[];
const live = [
  { tcp: address },
  { http: text },
  { tcp: address, interval: count, attemptTimeout: count, failures: count },
  { http: text, status, headers, interval: count, attemptTimeout: count, failures: count },
  { exec: line, interval: count, attemptTimeout: count, failures: count },
  { file: text, interval: count, attemptTimeout: count, failures: count },
  { grpc: address, interval: count, attemptTimeout: count, failures: count },
  { socket: text, interval: count, attemptTimeout: count, failures: count },
] as const satisfies readonly jann.LiveProbe[];
const stop = { signal, run: line, timeout: count } satisfies jann.StopOptions;
const env = some<Readonly<Record<string, string | undefined>>>();

jann.command(line) satisfies Runner;
jann.command(line, { ready: ready[0], live: live[0], stop: {} });
jann.command(line, {
  cwd: text,
  env,
  shell: text,
  task: flag,
  port: count,
  ready,
  live,
  stop,
  user: text,
  stdout: some<Writable>(),
  stderr: some<Writable>(),
} satisfies jann.CommandOptions);
({}) satisfies jann.CommandOptions;

const reason = some<'exited' | 'cannot-run' | 'port-taken' | 'not-ready' | 'unhealthy' | 'killed' | 'interrupted'>();
new jann.CommandError(reason satisfies jann.CommandFailure, count, text) satisfies Error & {
  name: 'CommandError';
  reason: jann.CommandFailure;
  exitCode: number;
};

// Locks

type Claim = { key: string; owner: string; value: string; type: 'lock' | 'presence' };
type Released = 'released' | 'not-found' | 'not-owner';
const claim = some<Claim>() satisfies jann.Claim;
some<jann.Claim>() satisfies Claim;

const store = (await jann.openStore()) satisfies jann.LockStore;
await jann.openStore(text, {});
await jann.openStore(text, { certs: maybeText } satisfies jann.StoreOptions);
await jann.openStore(text, { certs: {} });
await jann.openStore(text, { certs: { ca: maybeText, cert: maybeText, key: maybeText, serverName: maybeText } });
store.description satisfies string;
store.lock(claim, count) satisfies Promise<boolean>;
store.release(text, text) satisfies Promise<Released>;
store.fetch(text) satisfies Promise<Claim | undefined>;
store.fetchAll(claim.type) satisfies Promise<Claim[]>;
await store.lock(claim, count, abort);
await store.release(text, text, abort);
await store.fetch(text, abort);
await store.fetchAll(claim.type, abort);
store.close() satisfies Promise<void>;

/** A store that the user wrote. */
const ownStore = {
  description: text,
  lock: some<(claim: Claim, ttlSeconds: number, abort?: AbortSignal) => Promise<boolean>>(),
  release: some<(key: string, owner: string, abort?: AbortSignal) => Promise<Released>>(),
  fetch: some<(key: string, abort?: AbortSignal) => Promise<Claim | undefined>>(),
  fetchAll: some<(type: Claim['type'], abort?: AbortSignal) => Promise<Claim[]>>(),
  close: some<() => Promise<void>>(),
} satisfies jann.LockStore;

const claimOptions = {
  key: text,
  owner: maybeText,
  value: some<string | (() => string | Promise<string>) | undefined>(),
  watchValue: some<((changed: () => void) => () => void) | undefined>(),
  ttl: maybeCount,
  retry: maybeCount,
  wait: maybeCount,
  onEvent: some<((event: jann.ClaimEvent) => void) | undefined>(),
} satisfies jann.ClaimOptions;
jann.lock(store, { key: text }) satisfies Runner;
jann.presence(store, { key: text }) satisfies Runner;
jann.lock(ownStore, claimOptions, runner);
jann.presence(ownStore, claimOptions, runner);

const event = some<jann.ClaimEvent>();
some<'waiting' | 'held' | 'trouble' | 'recovered' | 'lost' | 'released'>() satisfies typeof event.type;
if (event.type === 'waiting') event.holder satisfies string | undefined;
if (event.type === 'held') event.owner satisfies string;
if (event.type === 'trouble') event.message satisfies string;
if (event.type === 'lost') event.reason satisfies string;

new jann.StoreError(text, flag) satisfies Error & { name: 'StoreError'; permanent: boolean };
const field = some<'key' | 'owner' | 'value' | 'ttl'>() satisfies jann.InvalidClaimError['field'];
new jann.InvalidClaimError(field, text) satisfies Error & { name: 'InvalidClaimError'; field: string };
const lockFailure = some<'busy' | 'lost'>() satisfies jann.LockError['reason'];
new jann.LockError(lockFailure, text) satisfies Error & { name: 'LockError'; reason: string };

// jann/testing

const fake = testing.fakeRunner() satisfies testing.FakeRunner;
fake satisfies { runner: Runner; runs: number; signals: readonly Signal[] };
fake.ready() satisfies Promise<void>;
fake.end() satisfies Promise<void>;
await fake.end(error);

testing.startCommand(line) satisfies Promise<testing.Fixture>;
await testing.startCommand(line, { ready: ready[0], live: live[0] });
await testing.startCommand(line, { ready: some<(port: number) => typeof ready | (typeof ready)[0] | undefined>() });
await testing.startCommand(line, {
  cwd: text,
  env,
  shell: text,
  task: flag,
  port: some<number | 'auto'>(),
  ready,
  live,
  stop,
  user: text,
  timeout: count,
} satisfies testing.StartCommandOptions);
({}) satisfies testing.StartCommandOptions & testing.StartManifestOptions;

testing.startManifest(some<string | URL>()) satisfies Promise<testing.Fixture>;
await using fixture = await testing.startManifest(text, {
  cwd: text,
  env,
  names: some<readonly string[]>(),
  timeout: count,
} satisfies testing.StartManifestOptions);
fixture satisfies { pid: number; output: string };
fixture.port() satisfies number;
fixture.port(text);
fixture.waitForOutput(/up/) satisfies Promise<RegExpMatchArray>;
fixture.wait() satisfies Promise<number>;
fixture.interrupt() satisfies Promise<number>;
fixture.kill() satisfies Promise<number>;
await fixture.waitForOutput(/up/, count);
await fixture.interrupt(count);
await fixture.kill(count);
