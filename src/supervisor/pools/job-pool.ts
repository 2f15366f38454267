import { hostname } from 'node:os';
import { type DynamicClient, dynamic, GroupClosedError } from '../../group/dynamic.ts';
import { NeverFitsError, type Resources } from '../../group/ledger.ts';
import type { Member } from '../../group/member.ts';
import { ErrorTrace } from '../../group/trace.ts';
import { LIMITS } from '../../manifest/limits.ts';
import { type DynamicNode, isGroup } from '../../manifest/manifest.ts';
import { failureOf, nested, type Process, type Runner } from '../../runner/runner.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import type { Advertisement } from '../node/claims.ts';
import { failedBy, JobsFailedError, rootCause } from '../outcome/exit-decision.ts';
import { RequestError } from '../request-error.ts';
import { advertise, type PoolReport, poolReport } from './capacity.ts';

export interface JobRequest extends Resources {
  readonly command: readonly string[];
  readonly name?: string | undefined;
}

/** How many jobs that have ended are still shown by `status` and `logs`. */
const REMEMBERED_JOBS = 100;

/** One run of the group. */
interface Run {
  readonly client: DynamicClient;
  open: boolean;
  failures: number;
  firstFailure?: { readonly name: string; readonly error: Error };
}

/** A manifest's dynamic group: its own members, and the jobs that are submitted to it. */
export class JobPool {
  readonly #node: DynamicNode;
  readonly #context: SupervisorContext;
  readonly #own: readonly { member: Member; resources: Resources | undefined }[];
  /** Submitted jobs that have ended, oldest first. */
  readonly #ended = new Set<string>();
  readonly #watchers = new Set<() => void>();
  #run: Run | undefined;
  #submitted = 0;
  #queued = 0;

  constructor(node: DynamicNode, context: SupervisorContext) {
    this.#node = node;
    this.#context = context;
    this.#own = node.members.map((member) => ({
      member: context.register(member, node),
      resources: isGroup(member) ? undefined : member.resources,
    }));
  }

  readonly runner: Runner = async (signals, ready, leaving) => {
    const { name, close, terminationSignal } = this.#node;
    const { runner, client } = dynamic({ ...this.#limits(), terminationSignal, replay: 0 });
    const run: Run = { client, open: true, failures: 0 };
    this.#run = run;
    void client.closed.then(() => {
      run.open = false;
      this.#changed();
    });
    const group = nested(runner, signals, undefined, leaving);
    for (const { member, resources } of this.#own) {
      this.#insert(run, member, resources).catch((error: Error) => {
        if (!(error instanceof NeverFitsError)) return;
        this.#context.events.emit({ type: 'tree-warning', message: `in ${name}, ${error.message}` });
        this.#noteEnd(run, member.name, new Error('can never fit'));
      });
    }
    if (close) client.close();
    else ready();

    const error = await failureOf(group);
    this.#run = undefined;
    if (run.firstFailure) throw new JobsFailedError(run.failures, run.firstFailure);
    // Jobs that were stopped by name are no concern of the group around this one.
    const cutShort = signals.signalled;
    if (error && (cutShort || !(error instanceof ErrorTrace))) throw error;
    if (!cutShort) ready();
  };

  /** Returns the job's name at once, and its process once it has been admitted. */
  submit({ command, name: given, memory, disk }: JobRequest): { name: string; admission: Promise<Process> } {
    const { name: group } = this.#node;
    const run = this.#openRun();
    if (this.#queued >= LIMITS.members)
      throw new RequestError('conflict', `${group} already has ${LIMITS.members} jobs waiting`);
    const name = given ?? this.#nextName();
    if (this.#ended.delete(name)) this.#context.forget(name);
    if (this.#context.status.node(name)) throw new RequestError('conflict', `there is already a member named ${name}`);

    const job = this.#context.resolver.job(this.#node, name, command);
    const admission = this.#insert(run, this.#context.register(job, this.#node), { memory, disk }).then(
      (process) => {
        void failureOf(process).then(() => this.#remember(name, run));
        return process;
      },
      (error: Error) => {
        this.#context.forget(name);
        if (error instanceof GroupClosedError)
          throw new RequestError('conflict', `${group} stopped before the job was admitted`);
        throw new RequestError(error instanceof NeverFitsError ? 'invalid' : 'conflict', error.message);
      },
    );
    return { name, admission };
  }

  /** Takes a job out of the queue, or stops it. Resolves once it is gone. */
  async cancel(name: string): Promise<void> {
    const process = this.#run?.client.get(name);
    this.#run?.client.remove(name);
    if (process) await failureOf(process);
  }

  close(): void {
    if (this.#context.status.of(this.#node.name)?.state === 'finished') return;
    (this.#run ?? this.#openRun()).client.close();
  }

  async report(): Promise<PoolReport> {
    const { name, cwd } = this.#node;
    const { status, processes } = this.#context;
    const usage = [...(await processes.usage())].filter(([member]) => status.isWithin(member, name));
    const capacity = (this.#run?.client ?? dynamic(this.#limits()).client).capacity();
    const used = {
      memory: usage.reduce((sum, [, { memoryBytes }]) => sum + memoryBytes, 0),
      disk: this.#context.host.diskOf(cwd).used,
      slots: status.members.filter(
        ({ parent, state }) => parent === name && ['starting', 'ready', 'stopping'].includes(state),
      ).length,
    };
    return poolReport({ name, host: hostname(), open: this.#run?.open ?? false, queued: this.#queued }, capacity, used);
  }

  /** The value of the group's presence. */
  readonly advertisement: Advertisement = {
    value: async () => advertise(await this.report()),
    watchValue: (changed) => {
      this.#watchers.add(changed);
      return () => this.#watchers.delete(changed);
    },
  };

  #limits(): { max: number } & Resources {
    const { max = LIMITS.members, memory, disk, cwd } = this.#node;
    return {
      max,
      memory: memory === 'auto' ? this.#context.host.memoryLimit() : memory,
      disk: disk === 'auto' ? this.#context.host.diskOf(cwd).total : disk,
    };
  }

  #openRun(): Run {
    if (this.#run?.open) return this.#run;
    const { name } = this.#node;
    const state = this.#context.status.of(name)?.state;
    if (state === 'stopped') throw new RequestError('conflict', `${name} is stopped; \`jann restart\` opens it again`);
    throw new RequestError(
      'conflict',
      `${name} ${state === 'pending' || state === 'waiting' ? 'has not started yet' : 'is closed, and takes no more jobs'}`,
    );
  }

  #nextName(): string {
    for (;;) {
      const name = `${this.#node.name}.${++this.#submitted}`;
      if (!this.#context.status.node(name)) return name;
    }
  }

  async #insert(run: Run, member: Member, resources: Resources | undefined): Promise<Process> {
    const counted: Runner = (...given) =>
      member.runner(...given).catch((error: unknown) => {
        this.#noteEnd(run, member.name, toError(error));
        throw error;
      });
    this.#queued++;
    const process = await run.client.insert({ ...member, runner: counted }, resources).finally(() => this.#queued--);
    this.#changed();
    void failureOf(process).then(() => this.#changed());
    return process;
  }

  #noteEnd(run: Run, name: string, error: Error): void {
    const root = rootCause({ name, error }).error;
    if (failedBy(root, 'interrupted') || failedBy(root, 'killed')) return;
    run.failures++;
    run.firstFailure ??= { name, error };
  }

  /** The first failure is kept, since the summary of the run quotes it. */
  #remember(name: string, run: Run): void {
    this.#ended.add(name);
    for (const oldest of this.#ended) {
      if (this.#ended.size <= REMEMBERED_JOBS) return;
      if (oldest === run.firstFailure?.name) continue;
      this.#ended.delete(oldest);
      this.#context.forget(oldest);
    }
  }

  #changed(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
