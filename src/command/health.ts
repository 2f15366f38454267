import type { Launch, StreamName } from '../os/spawn.ts';
import { readinessCheck } from '../probe/checks.ts';
import { LogCheck } from '../probe/log.ts';
import type { Check, ReadyProbe } from '../probe/probe.ts';
import { awaitReadiness, type Waiting } from '../probe/readiness.ts';
import { CommandError } from './error.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';

/** The probes of one run of a service. Make it before the service starts. */
export class Health {
  readonly #probes: readonly { probe: ReadyProbe; check: Check }[];
  readonly #emit: CommandObserver['emit'];
  readonly #cancel = new AbortController();
  #probing: Promise<unknown> = Promise.resolve();
  #unpassed: Waiting | undefined;

  constructor(spec: Launch & Pick<CommandSpec, 'ready'>, emit: CommandObserver['emit']) {
    this.#probes = (spec.ready ?? []).map((probe) => ({ probe, check: readinessCheck(probe, spec) }));
    this.#emit = emit;
  }

  feed(stream: StreamName, chunk: Buffer): void {
    for (const { check } of this.#probes) if (check instanceof LogCheck) check.feed(stream, chunk);
  }

  /** Calls `ready` once every probe has passed. Resolves only if the service fails them. */
  watch(ready: () => void): Promise<CommandError> {
    return new Promise((fail) => {
      const waits = this.#probes.map(({ probe, check }) => this.#await(probe, check, fail));
      this.#probing = Promise.all(waits).then((passed) => {
        if (passed.every(Boolean) && !this.#cancel.signal.aborted) ready();
      });
    });
  }

  /** Ends the probing, and resolves with a readiness probe that had not passed, if there is one. */
  async cancel(): Promise<Waiting | undefined> {
    this.#cancel.abort();
    await this.#probing;
    return this.#unpassed;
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
