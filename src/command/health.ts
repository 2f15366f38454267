import { setMaxListeners } from 'node:events';
import type { StreamName } from '../os/spawn/spawn.ts';
import { livenessCheck, readinessCheck } from '../probe/checks.ts';
import { type Miss, watchLiveness } from '../probe/liveness.ts';
import { LogCheck } from '../probe/log.ts';
import type { Check, LiveProbe, ReadyProbe } from '../probe/probe.ts';
import { awaitReadiness, type Waiting } from '../probe/readiness.ts';
import { CommandError } from './error.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';

/** The probes of one run of a service. Make it before the service starts. */
export class Health {
  readonly #probes: readonly { probe: ReadyProbe; check: Check }[];
  /** Without any, the costly `AbortSignal` is never made. */
  readonly #hasProbes: boolean;
  readonly #spec: CommandSpec;
  readonly #emit: CommandObserver['emit'];
  readonly #cancel = new AbortController();
  #probing: Promise<unknown> = Promise.resolve();
  #unpassed: Waiting | undefined;

  constructor(spec: CommandSpec, emit: CommandObserver['emit']) {
    this.#probes = (spec.ready ?? []).map((probe) => ({ probe, check: readinessCheck(probe, spec) }));
    this.#spec = spec;
    this.#emit = emit;
    this.#hasProbes = this.#probes.length > 0 || Boolean(spec.live?.length);
    if (this.#hasProbes) setMaxListeners(0, this.#cancel.signal);
  }

  feed(stream: StreamName, chunk: Buffer): void {
    for (const { check } of this.#probes) if (check instanceof LogCheck) check.feed(stream, chunk);
  }

  /** Calls `ready` once every readiness probe has passed, then probes liveness. Resolves only if the service fails. */
  watch(ready: () => void): Promise<CommandError> {
    return new Promise((fail) => {
      if (!this.#hasProbes) return ready();
      const waits = this.#probes.map(({ probe, check }) => this.#await(probe, check, fail));
      this.#probing = Promise.all(waits).then(async (passed) => {
        if (!passed.every(Boolean) || this.#cancel.signal.aborted) return;
        ready();
        await Promise.all((this.#spec.live ?? []).map((probe) => this.#keepWatch(probe, fail)));
      });
    });
  }

  /** Ends the probing, and resolves with a readiness probe that had not passed, if there is one. */
  async cancel(): Promise<Waiting | undefined> {
    if (this.#hasProbes) this.#cancel.abort();
    await this.#probing;
    return this.#unpassed;
  }

  async #keepWatch(probe: LiveProbe, fail: (error: CommandError) => void): Promise<void> {
    const check = livenessCheck(probe, this.#spec);
    const describe = ({ reason, count, limit }: Miss): string =>
      `failed its liveness probe, ${count} of ${limit} times (${check.description}: ${reason})`;
    const onMiss = (miss: Miss): void => this.#emit({ type: 'warning', message: `it ${describe(miss)}` });
    const lastMiss = await watchLiveness(check, probe, this.#cancel.signal, onMiss);
    if (lastMiss) fail(new CommandError('unhealthy', 1, describe(lastMiss)));
  }

  async #await(probe: ReadyProbe, check: Check, fail: (error: CommandError) => void): Promise<boolean> {
    const onSlow = (waiting: Waiting): void => this.#emit({ type: 'waiting', ...waiting });
    const result = await awaitReadiness(check, probe, this.#cancel.signal, onSlow);
    if (result.outcome === 'ready') return true;
    this.#unpassed ??= result;
    if (result.outcome === 'timed-out') {
      const message = `was not ready within ${result.timeout / 1000}s (${result.probe}: ${result.lastError})`;
      fail(new CommandError('not-ready', 124, message));
    }
    return false;
  }
}
