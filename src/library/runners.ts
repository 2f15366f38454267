import { type GrpcServerOptions, grpcServer as runGrpcServer } from '../lock/locket/grpc-server.ts';
import { type BackoffOptions, backoff as makeBackoff } from '../runner/backoff.ts';
import { proxy as runProxy } from '../runner/proxy.ts';
import * as restarts from '../runner/restart.ts';
import type { Process, Runner } from '../runner/runner.ts';
import * as processes from '../runner/runner.ts';
import { server as runServer } from '../runner/server.ts';
import { sigmon as runSigmon } from '../runner/sigmon.ts';
import { wrapKeepingMark } from '../runner/task-mark.ts';
import { timeout as runTimeout, type TimeoutOptions } from '../runner/timeout.ts';
import { HIGHEST_PORT } from '../util/address.ts';
import { keepAliveUntil } from '../util/keep-alive.ts';
import { checked, checkedAsync, nameOf, type Rule, tolerated } from './checks/checked.ts';
import { looseFlag } from './checks/command-options.ts';
import { allOptional, list, object, optional, settings } from './checks/shapes.ts';
import {
  anything,
  callback,
  choice,
  milliseconds,
  number,
  runner,
  signal,
  such,
  text,
  withMethods,
} from './checks/values.ts';

/** A process that keeps the program alive for as long as somebody waits for it. */
function start(given: Runner): Process {
  const started = processes.background(given);
  const awaited = new Set<Promise<unknown>>();
  const keepingAlive = <T>(promise: Promise<T>): Promise<T> => {
    if (!awaited.has(promise)) keepAliveUntil(promise);
    awaited.add(promise);
    return promise;
  };
  return {
    ready: () => keepingAlive(started.ready()),
    wait: () => keepingAlive(started.wait()),
    signal: checked('signal', started.signal, { signal: tolerated(signal) }),
  };
}

async function startUntilReady(given: Runner): Promise<Process> {
  const started = start(given);
  await started.ready();
  return started;
}

export const background: typeof processes.background = checked('background', start, { runner });
export const invoke: typeof processes.invoke = checkedAsync('invoke', startUntilReady, { runner });

/** A wrapper whose first argument is a runner, and whose result is a task if that is. */
function wrapper<F extends (inner: Runner, ...rest: never[]) => Runner>(
  name: string,
  wrap: F,
  parameters: Readonly<Record<string, Rule>>,
): F {
  const keepingMark = (inner: Runner, ...rest: never[]): Runner => wrapKeepingMark(inner, (one) => wrap(one, ...rest));
  return checked(name, keepingMark as F, { runner, ...parameters });
}

const catchableSignal: Rule = (value, place) => {
  const name = tolerated(signal)(value, place);
  if (name !== 'SIGKILL' && name !== 'SIGSTOP') return name;
  throw new TypeError(`${nameOf(place)} is ${name}, which no process can listen for`);
};

export const sigmon = wrapper('sigmon', runSigmon, { signals: optional(list(catchableSignal)) });

export const proxy = wrapper('proxy', runProxy, {
  source: such('an AbortSignal or a function', (value) => value instanceof AbortSignal || typeof value === 'function'),
});

export const timeout = wrapper('timeout', runTimeout, {
  ms: milliseconds,
  options: settings(object<TimeoutOptions>(allOptional({ until: choice('end', 'ready'), signal: tolerated(signal) }))),
});

export const restart = wrapper('restart', restarts.restart, {
  strategy: (value, place) => {
    if (value !== backoff && value !== onError) return callback(value, place);
    const { name } = value as () => void;
    throw new TypeError(`${nameOf(place)} must be what ${name}() returns, not ${name} itself`);
  },
});

export const onError = checked('onError', restarts.onError, { matches: optional(callback) });

const backoffOptions = allOptional({
  when: callback,
  onPause: callback,
  delay: milliseconds,
  maxDelay: milliseconds,
  limit: number(0),
  window: number(0),
});
export const backoff = checked('backoff', makeBackoff, { options: settings(object<BackoffOptions>(backoffOptions)) });

const listenOptions = allOptional({
  port: number(0, HIGHEST_PORT, 'whole number'),
  host: text,
  path: text,
  backlog: number(0),
  exclusive: looseFlag,
  ipv6Only: looseFlag,
  reusePort: looseFlag,
  readableAll: looseFlag,
  writableAll: looseFlag,
  fd: anything,
  handle: anything,
});
const serverOptions: Rule = (value, place) => {
  const options = object({ ...listenOptions, drainTimeout: optional(milliseconds) })(value, place);
  if (['port', 'path', 'fd', 'handle'].some((key) => key in Object(options))) return options;
  throw new TypeError(`${nameOf(place)} needs a port or a path`);
};
export const server = checked('server', runServer, {
  server: withMethods('a Node server, as `createServer()` gives', 'listen', 'close', 'on'),
  options: serverOptions,
});

export const grpcServer = checked('grpcServer', runGrpcServer, {
  server: withMethods('a Server of @grpc/grpc-js', 'bindAsync', 'tryShutdown'),
  options: object<GrpcServerOptions<unknown>>({
    address: text,
    credentials: anything,
    ...allOptional({ drainTimeout: milliseconds, onListening: callback }),
  }),
});
