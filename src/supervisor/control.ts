import { isGroup, UNNAMED_ROOT } from '../manifest/manifest.ts';
import type { Process, Runner } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { deferred } from '../util/deferred.ts';
import { toError } from '../util/errors.ts';
import { didYouMean } from '../util/suggest.ts';
import type { Built } from './node/build.ts';
import { describe, exitCodeOf, rootCause } from './outcome/exit-decision.ts';
import type { JobPool } from './pools/job-pool.ts';
import { RequestError } from './request-error.ts';
import type { MemberStatus } from './state/status.ts';
import type { Supervisor } from './supervisor.ts';

export { parseName } from '../manifest/schema/node.ts';

/** How something that was waited for turned out. */
export interface Outcome {
  readonly exitCode: number;
  readonly message: string;
  readonly lastLines?: readonly string[] | undefined;
}

/** What can be done to a running tree, by name. Each throws a `RequestError` if it cannot be done. */
export class Control {
  readonly #supervisor: Supervisor;

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
  }

  /** The names of a member and of all below it. */
  within(name: string): (member: string) => boolean {
    this.#find(name);
    return (member) => this.#supervisor.status.isWithin(member, name);
  }

  /** Resolves once it is gone. Its group runs on; a job gives up its place. */
  async stop(name: string): Promise<void> {
    const { built, status } = this.#findSteerable(name);
    const pool = this.#supervisor.built.get(status.parent ?? '')?.pool;
    if (pool) return pool.cancel(name);
    if (status.state === 'pending') throw new RequestError('conflict', `${name} has not started yet`);
    await built.slot.stop();
  }

  /** Resolves once it is ready again, or has failed. */
  async restart(name: string): Promise<Outcome> {
    const { built, status } = this.#findSteerable(name);
    const starting = built.slot.restart(() => this.#hostFor(status));
    // A watched member that fails does not end, but waits for a change.
    const crashed = deferred<Outcome | undefined>();
    const unsubscribe = this.#supervisor.events.subscribe((event) => {
      if (event.type === 'watching' && event.name === name) crashed.resolve(this.#memberOutcome(status));
    });
    try {
      const outcome = await Promise.race([starting, crashed.promise]).finally(unsubscribe);
      if (outcome) return outcome;
      return { exitCode: 0, message: `${name} ${status.kind === 'task' ? 'has finished' : 'is ready'}` };
    } catch (error) {
      return this.failure(name, toError(error));
    }
  }

  /** Signals the programs of a member, or of all below it. Resolves with their names. */
  async signal(name: string, signal: Signal): Promise<string[]> {
    const reached = await this.#supervisor.processes.forward(signal, this.within(name));
    if (reached.length === 0) throw new RequestError('conflict', `${name} has no process to signal`);
    return reached;
  }

  async scale(name: string, count: number): Promise<void> {
    const { replicas } = this.#findSteerable(name).built;
    if (!replicas)
      throw new RequestError('invalid', `cannot scale ${name}: only a service with "replicas" in the manifest can be`);
    await replicas.scale(count);
  }

  pool(name: string): JobPool {
    const { pool } = this.#findSteerable(name).built;
    if (!pool) throw new RequestError('invalid', `${name} is not a dynamic group`);
    return pool;
  }

  /** Resolves once a member, or the tree, is ready; or once it cannot become so. Stops waiting on `abort`. */
  wait(name: string | undefined, abort: AbortSignal): Promise<Outcome> {
    const supervisor = this.#supervisor;
    const status = name === undefined ? undefined : this.#find(name).status;
    const result = deferred<Outcome>();
    const look = (): void => {
      const outcome = status
        ? this.#memberOutcome(status)
        : supervisor.ready
          ? { exitCode: 0, message: 'ready' }
          : undefined;
      const { summary } = supervisor;
      if (outcome) result.resolve(outcome);
      else if (summary) {
        const message = `the run ended first: ${summary.reason}`;
        result.resolve({ exitCode: summary.exitCode || 1, message, lastLines: summary.culprit?.lastLines });
      }
    };
    // A failure is followed at once by a restart, if there is to be one.
    const unsubscribe = supervisor.events.subscribe(({ type }) =>
      type === 'ended' ? setImmediate(look) : type !== 'output' && look(),
    );
    abort.addEventListener('abort', () => result.reject(new RequestError('conflict', 'the wait was given up')));
    look();
    return result.promise.finally(unsubscribe);
  }

  down(): void {
    if (!this.#supervisor.stopping)
      this.#supervisor.stop({ signal: 'SIGTERM', reason: 'jann down was run', exitCode: 0 });
  }

  failure(name: string, error: Error): Outcome {
    const lastLines = this.#supervisor.logs.lastLines(rootCause({ name, error }).name);
    return { exitCode: exitCodeOf(error), message: describe({ name, error }), lastLines };
  }

  #memberOutcome({ name, state, readyAt, exitCode, error }: Readonly<MemberStatus>): Outcome | undefined {
    if (state === 'ready' || (state === 'finished' && readyAt !== null))
      return { exitCode: 0, message: `${name} is ready` };
    if (state !== 'failed') return undefined;
    return { exitCode: exitCode ?? 1, message: `${name} ${error}`, lastLines: this.#supervisor.logs.lastLines(name) };
  }

  /** The nearest running group, for another run of a member that has left its own. */
  #hostFor({ name, parent, state }: Readonly<MemberStatus>): (runner: Runner) => Process {
    const { built, status } = this.#supervisor;
    if (state === 'pending') throw new RequestError('conflict', `${name} has not started yet`);
    for (let group = status.of(parent ?? ''); group; group = status.of(group.parent ?? '')) {
      const { encores, pool } = built.get(group.name) ?? {};
      if (pool)
        throw new RequestError(
          'conflict',
          `${name} has ended and given up its place in ${group.name}; submit it again`,
        );
      if (encores?.start && ['starting', 'ready'].includes(group.state)) return encores.start;
      const node = status.node(group.name);
      if (group.state !== 'finished' || (node && isGroup(node) && node.lock)) {
        throw new RequestError('conflict', `the group of ${name} is not running; restart ${group.name}`);
      }
    }
    throw new RequestError('conflict', 'the tree is stopping');
  }

  #findSteerable(name: string): { built: Built; status: Readonly<MemberStatus> } {
    const found = this.#find(name);
    const { status, stopping } = this.#supervisor;
    const isStopping = (group: string | null): boolean =>
      group !== null && (status.of(group)?.state === 'stopping' || isStopping(status.of(group)?.parent ?? null));
    if (stopping || found.built.slot.is === 'leaving' || isStopping(found.status.parent))
      throw new RequestError('conflict', `${name} is already on its way down`);
    return found;
  }

  #find(name: string): { built: Built; status: Readonly<MemberStatus> } {
    const [built, status] = [this.#supervisor.built.get(name), this.#supervisor.status.of(name)];
    if (built && status) return { built, status };
    const known = [...this.#supervisor.built.keys()].filter((candidate) => candidate !== UNNAMED_ROOT);
    throw new RequestError('unknown', `there is no member "${name}"${didYouMean(name, known)}`);
  }
}
