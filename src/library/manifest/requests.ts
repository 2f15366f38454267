import { resolve } from 'node:path';
import { isGroup } from '../../manifest/manifest.ts';
import { formatWarning } from '../../manifest/source/problem.ts';
import { Control, type Outcome, parseName } from '../../supervisor/control.ts';
import { subtree } from '../../supervisor/node/node.ts';
import { outcomeOfReload } from '../../supervisor/reload/outcome.ts';
import { reload } from '../../supervisor/reload/reloader.ts';
import { RequestError } from '../../supervisor/request-error.ts';
import { reportOn } from '../../supervisor/state/report.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { toError } from '../../util/errors.ts';
import { formatNames } from '../../util/names.ts';
import { type Job, type JobOptions, type MemberChange, TreeError, type TreeStatus } from './tree.ts';

/** The requests to one run, with their results in the library's own types. */
export class Requests {
  readonly control: Control;
  readonly #supervisor: Supervisor;

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
    this.control = new Control(supervisor);
  }

  async status(): Promise<TreeStatus> {
    const { ready, failure, members } = await reportOn(this.#supervisor);
    return {
      ready,
      failure: failure ?? undefined,
      members: members.map((member) => ({
        name: member.name,
        parent: member.parent ?? undefined,
        state: member.state,
        pid: member.pid ?? undefined,
        port: member.port ?? undefined,
        ports: { ...member.ports },
        restarts: member.restarts,
        error: member.error ?? undefined,
        exitCode: member.exitCode ?? undefined,
        memoryBytes: member.memoryBytes ?? undefined,
        cpuSeconds: member.cpuSeconds ?? undefined,
      })),
    };
  }

  /** A group stands for its only command that has the port, as `web` does for `web.1`. */
  port(name: string, label: string | undefined): number {
    const isWithin = this.control.within(name);
    const found = [...subtree(this.#supervisor.nodes.root)].flatMap(({ name: member, plan }) => {
      if (isGroup(plan) || !isWithin(member)) return [];
      const port = label === undefined ? plan.port : new Map(Object.entries(plan.ports ?? {})).get(label);
      return port === undefined ? [] : [{ member, port }];
    });
    const [only, second] = found;
    if (!only) throw new RequestError('invalid', `${name} has no port${label === undefined ? '' : ` named ${label}`}`);
    if (!second) return only.port;
    const members = formatNames(found.map(({ member }) => member));
    throw new RequestError('invalid', `${name} has several members with a port; choose one of ${members}`);
  }

  async wait(name: string | undefined, abort: AbortSignal = new AbortController().signal): Promise<void> {
    throwIfFailed(await this.control.wait(name, abort).finally(() => abort.throwIfAborted()));
  }

  async restart(name: string): Promise<void> {
    throwIfFailed(await this.control.restart(name));
  }

  async submit(group: string, command: readonly string[], { signal, cwd, ...rest }: JobOptions = {}): Promise<Job> {
    signal?.throwIfAborted();
    if (rest.name !== undefined) checkJobName(rest.name);
    const job = this.control.pool(group).submit({ ...rest, command, cwd: cwd === undefined ? cwd : resolve(cwd) });
    signal?.addEventListener('abort', job.cancel);
    void job.outcome.then(() => signal?.removeEventListener('abort', job.cancel));
    await job.admission.catch((error: unknown) => Promise.reject(signal?.aborted ? signal.reason : error));
    return { name: job.name, wait: async () => throwIfFailed(await job.outcome) };
  }

  async reload(dryRun: boolean | undefined): Promise<MemberChange[]> {
    const changes = await reload(this.#supervisor, {
      dryRun,
      planned: (_, warnings) => {
        for (const warning of warnings) this.#supervisor.warn(formatWarning(warning));
      },
    });
    if (!dryRun) throwIfFailed(await outcomeOfReload(this.#supervisor, changes));
    return changes.map(({ name, action }) => ({ name, action }));
  }
}

function throwIfFailed({ exitCode, message, lastLines }: Outcome): void {
  if (exitCode !== 0) throw new TreeError(message, exitCode, lastLines);
}

function checkJobName(name: string): void {
  try {
    parseName(name);
  } catch (error) {
    throw new RequestError('invalid', toError(error).message);
  }
}
