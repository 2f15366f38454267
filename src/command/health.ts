import { setMaxListeners } from 'node:events';
import type { CommandHost, StreamName } from '../os/host.ts';
import { createCheck } from '../probe/checks.ts';
import { type Miss, watchLiveness } from '../probe/liveness.ts';
import type { Check, LiveProbe, ReadyProbe } from '../probe/probe.ts';
import {
  awaitReadiness,
  DEFAULT_TIMEOUT_MS,
  NO_ANSWER_YET,
  type ReadinessTiming,
  timeToPass,
  type Waiting,
} from '../probe/readiness.ts';
import { LONGEST_MS } from '../util/units.ts';
import { CommandError } from './error.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';

type Fail = (error: CommandError) => void;

/** The probes of one run of a service. Make it before the service starts. */
export class Health {
  readonly #readiness: readonly { probe: ReadyProbe; check: Check }[];
  /** The readiness checks that have not passed, each with its last error. */
  readonly #unpassed = new Map<Check, string>();
  readonly #spec: CommandSpec;
  readonly #emit: CommandObserver['emit'];
  readonly #host: CommandHost;
  /** An `AbortSignal` is costly to make, so a service without probes has none. */
  readonly #cancel: AbortController | undefined;
  readonly #running: Promise<void>[] = [];

  constructor(spec: CommandSpec, emit: CommandObserver['emit'], host: CommandHost) {
    const context = { purpose: 'ready', launch: spec, host } as const;
    this.#readiness = (spec.ready ?? []).map((probe) => ({ probe, check: createCheck(probe, context) }));
    for (const { check } of this.#readiness) this.#unpassed.set(check, NO_ANSWER_YET);
    this.#spec = spec;
    this.#emit = emit;
    this.#host = host;
    if (this.#readiness.length === 0 && !spec.live?.length && !spec.daemon) return;
    this.#cancel = new AbortController();
    setMaxListeners(0, this.#cancel.signal);
  }

  /** The first readiness probe that has not passed. */
  get waiting(): Waiting | undefined {
    const [first] = this.#unpassed;
    return first && { probe: first[0].description, lastError: first[1] };
  }

  feed(stream: StreamName, chunk: Buffer): void {
    for (const { check } of this.#readiness) check.feed?.(stream, chunk);
  }

  /** Calls `pass` once every readiness probe has passed, which is at once if there is none. */
  probeReadiness(pass: () => void, fail: Fail): void {
    const cancel = this.#cancel?.signal;
    if (this.#readiness.length === 0 || !cancel) pass();
    else for (const one of this.#readiness) this.#running.push(this.#awaitReady(one, cancel, pass, fail));
  }

  /** Gives a daemon's command as long to exit as its probes have to pass, and says meanwhile what it is waiting for. */
  awaitFork(exit: Promise<unknown>, fail: Fail): void {
    let exited = false;
    const passed = exit.then(() => {
      exited = true;
    });
    const attempt = async (): Promise<void> => {
      if (!exited) throw new Error('its command has not exited; one that stays in the foreground is no daemon');
    };
    const limits = this.#readiness.map(({ probe, check }) => (probe.delay ?? 0) + timeToPass(check, probe));
    const probe = { timeout: Math.min(Math.max(DEFAULT_TIMEOUT_MS, ...limits), LONGEST_MS) };
    const check = { description: 'daemon', attempt, passed };
    if (this.#cancel) this.#running.push(this.#awaitReady({ probe, check }, this.#cancel.signal, undefined, fail));
  }

  probeLiveness(fail: Fail): void {
    const cancel = this.#cancel?.signal;
    if (cancel) for (const probe of this.#spec.live ?? []) this.#running.push(this.#watchLive(probe, cancel, fail));
  }

  /** Ends the probing. Resolves once no attempt is under way. */
  async cancel(): Promise<void> {
    this.#cancel?.abort();
    await Promise.all(this.#running);
  }

  async #watchLive(probe: LiveProbe, cancel: AbortSignal, fail: Fail): Promise<void> {
    const check = createCheck(probe, { purpose: 'live', launch: this.#spec, host: this.#host });
    const describe = ({ reason, count, limit }: Miss): string =>
      `failed its liveness probe, ${count} of ${limit} times (${check.description}: ${reason})`;
    const onMiss = (miss: Miss): void => this.#emit({ type: 'warning', message: `it ${describe(miss)}` });
    const onShortage = (reason: string): void =>
      this.#emit({ type: 'warning', message: `its liveness probe is put off (${check.description}: ${reason})` });
    const lastMiss = await watchLiveness(check, this.#host.clock, probe, cancel, onMiss, onShortage);
    if (lastMiss) fail(new CommandError('unhealthy', 1, describe(lastMiss)));
  }

  async #awaitReady(
    { probe, check }: { probe: ReadinessTiming; check: Check },
    cancel: AbortSignal,
    pass: (() => void) | undefined,
    fail: Fail,
  ): Promise<void> {
    const result = await awaitReadiness(check, this.#host.clock, probe, cancel, {
      slow: (waiting) => this.#emit({ type: 'waiting', ...waiting }),
      failed: (reason) => pass && this.#unpassed.set(check, reason),
    });
    if (result.outcome === 'ready') {
      this.#unpassed.delete(check);
      if (this.#unpassed.size === 0) pass?.();
    } else if (result.outcome === 'timed-out') {
      const message = `was not ready within ${result.timeout / 1000}s (${result.probe}: ${result.lastError})`;
      fail(new CommandError('not-ready', 124, message));
    }
  }
}
