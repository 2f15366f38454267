import { deferred } from '../util/deferred.ts';
import { toError } from '../util/errors.ts';
import { type Signal, SignalChannel, type Signals } from './signals.ts';

/**
 * A unit of work. It calls `ready` once others may rely on it, and ends soon after a signal.
 * It resolves for a clean end and rejects for a failure, in both cases after all that it started has ended.
 */
export type Runner = (signals: Signals, ready: () => void, leaving?: Leaving) => Promise<void>;

/**
 * A runner calls this when it is certain to end but will take a while. Its group then starts no more members that
 * depend on it, and calls `proceed` when it is this runner's turn to stop. A wrapper that may outlive its inner runner,
 * such as `restart`, does not pass this on.
 */
export type Leaving = (failed: boolean, proceed?: () => void) => void;

/** A started runner. Every method is safe at any time and any number of times. */
export interface Process {
  /** Resolves with `true` once the runner is ready, or `false` if it ended first. */
  ready(): Promise<boolean>;
  /** Settles as the runner does. Ignoring the result causes no unhandled rejection. */
  wait(): Promise<void>;
  /** Sends a signal without waiting. Does nothing once the runner has ended. */
  signal(signal: Signal): void;
}

/** Starts `runner` and returns at once. */
export function background(runner: Runner): Process {
  return start(runner, new SignalChannel());
}

/** Starts `runner` and returns once it is ready or has ended. */
export async function invoke(runner: Runner): Promise<Process> {
  const started = background(runner);
  await started.ready();
  return started;
}

/** Starts `runner` as part of another one: it gets that one's signals, past ones too, for as long as it runs. */
export function nested(runner: Runner, signals: Signals, onReady?: () => void, leaving?: Leaving): Process {
  const channel = new SignalChannel();
  const unsubscribe = signals.subscribe((signal) => channel.send(signal));
  const started = start(runner, channel, onReady, leaving);
  started.wait().then(unsubscribe, unsubscribe);
  return started;
}

/** Waits for the end, and resolves with the error if it was a failure. */
export function failureOf(started: Process): Promise<Error | undefined> {
  return started.wait().then(() => undefined, toError);
}

function start(runner: Runner, channel: SignalChannel, onReady?: () => void, leaving?: Leaving): Process {
  const readiness = deferred<boolean>();
  const end = deferred();
  let state: 'starting' | 'ready' | 'ended' = 'starting';

  const ready = (): void => {
    if (state !== 'starting') return;
    state = 'ready';
    readiness.resolve(true);
    onReady?.();
  };
  const finish = (error?: Error): void => {
    state = 'ended';
    readiness.resolve(false);
    if (error) end.reject(error);
    else end.resolve();
  };
  new Promise<void>((resolve) => resolve(runner(channel, ready, leaving))).then(
    () => finish(),
    (thrown: unknown) => finish(toError(thrown)),
  );

  return {
    ready: () => readiness.promise,
    wait: () => end.promise,
    signal: (signal) => {
      if (state !== 'ended') channel.send(signal);
    },
  };
}
