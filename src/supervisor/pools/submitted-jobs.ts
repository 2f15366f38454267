import type { DynamicNode } from '../../manifest/manifest.ts';
import type { SupervisorContext } from '../context.ts';
import type { Node } from '../node/node.ts';
import type { JobRequest } from './job-request.ts';

/** How many submitted jobs that have ended are still shown by `status` and `logs`. */
const REMEMBERED_JOBS = 100;

/** The members of a pool that its manifest does not have: it names them, makes them, and forgets them. */
export class SubmittedJobs {
  readonly #pool: Node;
  readonly #context: SupervisorContext;
  /** Oldest first. */
  readonly #ended = new Set<Node>();
  #numbered = 0;

  constructor(pool: Node, context: SupervisorContext) {
    this.#pool = pool;
    this.#context = context;
  }

  nextName(): string {
    const { nodes } = this.#context;
    for (;;) {
      const name = `${this.#pool.name}.${++this.#numbered}`;
      if (!nodes.get(name) && !nodes.namesToCome?.has(name)) return name;
    }
  }

  /** The name of a job that has ended is free. */
  isTaken(name: string): boolean {
    const { nodes } = this.#context;
    const namesake = nodes.get(name);
    return (namesake !== undefined && !this.#ended.has(namesake)) || nodes.namesToCome?.has(name) === true;
  }

  /** Makes a pending member. */
  add(name: string, { command, memory, disk, timeout, retry, cwd }: JobRequest, essential = true): Node {
    const { nodes, scheduler, manifest } = this.#context;
    const namesake = nodes.get(name);
    if (namesake) scheduler.post(() => this.#forget(namesake));
    const plan = manifest.resolver.job(this.#pool.plan as DynamicNode, name, command);
    const restart = retry ? ({ on: 'on-failure', limit: retry, window: Infinity } as const) : undefined;
    const settings = { resources: { memory, disk }, timeout, restart, ownDirectory: cwd };
    return nodes.add({ ...plan, ...settings, essential: essential && plan.essential }, this.#pool, true);
  }

  addShared(request: JobRequest): Node {
    const { name } = request;
    return this.add(name === undefined || this.isTaken(name) ? this.nextName() : name, request, false);
  }

  /** Keeps a job that has ended, and forgets the oldest. The one named `kept` stays beyond the limit. */
  remember(job: Node, kept: string | undefined): void {
    this.#ended.add(job);
    for (const oldest of this.#ended) {
      if (this.#ended.size <= REMEMBERED_JOBS) return;
      if (oldest.name !== kept) this.#forget(oldest);
    }
  }

  #forget(job: Node): void {
    this.#ended.delete(job);
    this.#context.nodes.remove(job);
  }
}
