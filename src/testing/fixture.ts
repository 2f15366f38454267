import { types } from 'node:util';
import { signalExitCode } from '../command/error.ts';
import { commandRunner } from '../command/run.ts';
import type { CommandSpec, OutputEvent } from '../command/spec.ts';
import { describe } from '../library/checks/checked.ts';
import { commandHost } from '../os/command-host.ts';
import type { ProcessTree } from '../os/host.ts';
import { background, failureOf, type Process } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { deferred } from '../util/deferred.ts';
import { checkDurations, LONGEST_MS } from '../util/units.ts';

/** Something that a test has started. Times are in milliseconds, and every error quotes the end of the output. */
export interface Fixture extends AsyncDisposable {
  readonly pid: number;
  /** Its stdout and stderr so far, up to the last 16 MiB. */
  readonly output: string;
  /** A command's port, or that of a manifest's member; with `name`, that one of its `ports`. Throws if there is none. */
  port(member?: string, name?: string): number;
  /** Resolves with the match. Rejects if it ends, or the time is up, first. Default: 10 s. */
  waitForOutput(pattern: RegExp, timeout?: number): Promise<RegExpMatchArray>;
  /** Resolves with its exit code, or 128 + the signal, once all its processes are gone. */
  wait(): Promise<number>;
  /** Sends SIGINT, and resolves as `wait` does. When the time is up, it kills and then rejects. Default: 10 s. */
  interrupt(timeout?: number): Promise<number>;
  /** Sends SIGKILL to all its processes, and resolves as `wait` does. Default: 10 s. */
  kill(timeout?: number): Promise<number>;
}

const DEFAULT_LIMIT_MS = 10_000;
const KEPT_CHARACTERS = 16 * 1024 * 1024;
const QUOTED_CHARACTERS = 8000;

export class ProcessFixture implements Fixture {
  output = '';
  readonly ports: Map<string | undefined, number> = new Map();
  readonly namedPorts: Map<string | undefined, Readonly<Record<string, number>>> = new Map();
  readonly process: Process;
  /** A failure that jann has logged. The exit code may not show it, because an interrupt sets that code. */
  reportedFailure: string | undefined;
  readonly #name: string;
  readonly #ended: Promise<Error | undefined>;
  readonly #listeners = new Set<() => void>();
  #tree: ProcessTree | undefined;
  /** Whether the test has waited for it or stopped it. If not, disposing of it throws any failure. */
  #accountedFor = false;

  /** `read` turns a block of output into the text to keep. */
  constructor(name: string, spec: CommandSpec, read: (text: string) => string = (text) => text) {
    this.#name = name;
    const keep = (event: OutputEvent): void => {
      this.output += read(Buffer.from(event.bytes, 'latin1').toString());
      if (this.output.length > KEPT_CHARACTERS * 2) this.output = this.output.slice(-KEPT_CHARACTERS);
      for (const listener of this.#listeners) listener();
    };
    this.process = background(
      commandRunner(
        { ...spec, stop: { timeout: LONGEST_MS, ...spec.stop } },
        {
          emit: (event) => event.type === 'output' && keep(event),
          backlog: () => undefined,
          track: (tree) => {
            this.#tree = tree;
          },
        },
        commandHost(),
      ),
    );
    this.#ended = failureOf(this.process);
  }

  get pid(): number {
    return this.#tree?.mainPid ?? 0;
  }

  port(member?: string, name?: string): number {
    if (name !== undefined) return this.#namedPort(member, name);
    const port = this.ports.get(member);
    if (port !== undefined) return port;
    const known = [...this.ports.keys()].filter(Boolean).join(', ');
    throw new Error(
      `${this.#name} has no port${member ? ` for ${member}` : ''}${known && `; it has one for ${known}`}`,
    );
  }

  /** Resolves with this once `ready` has; otherwise leaves nothing running, and rejects. */
  async whenReady(ready: Promise<boolean>, timeout: number): Promise<this> {
    const outcome = await within(timeout, Promise.race([ready, this.#ended.then(() => false)]));
    if (outcome) return this;
    const why =
      outcome === undefined
        ? `was not ready within ${timeout / 1000}s`
        : ((await this.#ended)?.message ?? 'ended before it was ready');
    await this.interrupt().catch(() => {});
    throw this.#error(why);
  }

  async waitForOutput(pattern: RegExp, timeout: number = DEFAULT_LIMIT_MS): Promise<RegExpMatchArray> {
    // `match` would take anything, and for `undefined` would match at once.
    if (!types.isRegExp(pattern))
      throw new TypeError(`waitForOutput takes a regular expression, not ${describe(pattern)}`);
    checkDurations({ timeout });
    const found = deferred<RegExpMatchArray>();
    const look = (): void => {
      const match = this.output.match(pattern);
      if (match) found.resolve(match);
    };
    this.#listeners.add(look);
    look();
    const match = await within(timeout, Promise.race([found.promise, this.#ended.then(() => null)]));
    this.#listeners.delete(look);
    if (match) return match;
    throw this.#error(
      match === null ? `ended without printing ${pattern}` : `did not print ${pattern} within ${timeout / 1000}s`,
    );
  }

  async wait(): Promise<number> {
    this.#accountedFor = true;
    await this.#ended;
    const { code, signal } = this.#tree?.daemonExit ?? (await this.#tree?.exit) ?? {};
    return signal ? signalExitCode(signal) : (code ?? 1);
  }

  async interrupt(timeout: number = DEFAULT_LIMIT_MS): Promise<number> {
    const exitCode = await this.#signal('SIGINT', timeout);
    if (exitCode !== undefined) return exitCode;
    await this.kill();
    throw this.#error(`did not stop within ${timeout / 1000}s, and was killed`);
  }

  async kill(timeout: number = DEFAULT_LIMIT_MS): Promise<number> {
    // Scan for descendants first. A nested jann gives its members its own marks, so we can find them only while it is
    // alive as their parent.
    await this.#tree?.usage();
    const exitCode = await this.#signal('SIGKILL', timeout);
    if (exitCode !== undefined) return exitCode;
    throw this.#error(`was still there ${timeout / 1000}s after SIGKILL`);
  }

  /** Interrupts it. If it had already failed and the test did not notice, that failure is thrown now. */
  async [Symbol.asyncDispose](): Promise<void> {
    const [known, hadEnded] = [this.#accountedFor, this.#tree?.programAlive === false];
    await this.interrupt();
    const failure = this.reportedFailure ?? (hadEnded ? (await this.#ended)?.message : undefined);
    if (failure && !known) throw this.#error(failure);
  }

  #namedPort(member: string | undefined, name: string): number {
    const ports = new Map(Object.entries(this.namedPorts.get(member) ?? {}));
    const port = ports.get(name);
    if (port !== undefined) return port;
    const known = [...ports.keys()].join(', ');
    throw new Error(`${member ?? this.#name} has no port named ${name}${known && `; it has ${known}`}`);
  }

  #signal(signal: Signal, timeout: number): Promise<number | undefined> {
    checkDurations({ timeout });
    this.process.signal(signal);
    return within(timeout, this.wait());
  }

  #error(what: string): Error {
    return new Error(
      `${this.#name} ${what}; ${this.output ? `its output:\n${this.output.slice(-QUOTED_CHARACTERS)}` : 'it printed nothing'}`,
    );
  }
}

/** Resolves as `promise` does, or with nothing after `ms`. */
function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  const expiry = deferred<undefined>();
  const timer = setTimeout(() => expiry.resolve(undefined), ms);
  return Promise.race([promise, expiry.promise]).finally(() => clearTimeout(timer));
}
