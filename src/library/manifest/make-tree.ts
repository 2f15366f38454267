import type { Runner } from '../../runner/runner.ts';
import { markTask } from '../../runner/task-mark.ts';
import { RequestError } from '../../supervisor/request-error.ts';
import { deferred } from '../../util/deferred.ts';
import { toError } from '../../util/errors.ts';
import { keepAliveUntil } from '../../util/keep-alive.ts';
import { Listeners } from './events.ts';
import type { Loaded } from './load.ts';
import type { Requests } from './requests.ts';
import type { SuperviseOptions, Tree } from './tree.ts';

/** A `Tree` that checks no argument. It loads the supervisor when it is first run. */
export function makeTree(loaded: Loaded, options: SuperviseOptions): Tree {
  const listeners = new Listeners(options.stderr !== undefined);
  let state: 'new' | 'running' | 'ended' = 'new';
  /** Resolves once the latest run, or else the first, has begun to start its members. */
  let started = deferred<Requests>();
  let latest: Requests | undefined;

  const run: Runner = async (signals, ready) => {
    const { runManifest } = await import('./run.ts');
    const onStart = (requests: Requests): void => {
      latest = requests;
      started.resolve(requests);
    };
    await runManifest({ loaded, options, listeners, onStart }, signals, ready);
  };
  const runner: Runner = async (signals, ready) => {
    if (state === 'running') throw new Error('this tree is running already; call supervise() again for a second copy');
    if (state === 'ended') started = deferred();
    [state, latest] = ['running', undefined];
    const running = run(signals, ready);
    keepAliveUntil(running);
    try {
      await running;
    } catch (error) {
      started.reject(toError(error));
      throw error;
    } finally {
      state = 'ended';
    }
  };

  const notStarted = (): RequestError => new RequestError('conflict', 'the tree has not started yet');
  const ask = async <T>(request: (requests: Requests) => T): Promise<Awaited<T>> => {
    if (state === 'new') throw notStarted();
    return await request(await started.promise);
  };
  const steer: typeof ask = (request) =>
    state === 'ended' ? Promise.reject(new RequestError('conflict', 'the tree has ended')) : ask(request);
  const methods: Pick<Tree, keyof Tree> = {
    on: (type, listener) => listeners.add(type, listener as (event: unknown) => void),
    status: () => ask((requests) => requests.status()),
    port(name, label) {
      if (!latest) throw notStarted();
      return latest.port(name, label);
    },
    wait: async (name, { signal } = {}) => (await unlessAborted(started.promise, signal)).wait(name, signal),
    restart: (name) => steer((requests) => requests.restart(name)),
    stop: (name) => steer(({ control }) => control.stop(name)),
    signal: (name, signal) => steer(({ control }) => control.signal(name, signal)),
    scale: (name, count) => steer(({ control }) => control.scale(name, count)),
    submit: (group, command, settings) => steer((requests) => requests.submit(group, command, settings)),
    close: (group) => steer(({ control }) => control.pool(group).close()),
    reload: ({ dryRun } = {}) => steer((requests) => requests.reload(dryRun)),
  };
  return markTask(Object.assign(runner, methods), { isTask: loaded.isTask });
}

async function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  signal?.throwIfAborted();
  const aborted = deferred<never>();
  const giveUp = (): void => aborted.reject(signal?.reason);
  signal?.addEventListener('abort', giveUp);
  return Promise.race([promise, aborted.promise]).finally(() => signal?.removeEventListener('abort', giveUp));
}
