import { type DynamicClient, dynamic } from '../../group/dynamic.ts';
import type { Member } from '../../group/member.ts';
import { LIMITS } from '../../manifest/limits.ts';
import type { CommandNode, ReplicasNode } from '../../manifest/manifest.ts';
import { failureOf, nested, type Process, type Runner } from '../../runner/runner.ts';
import { deferred } from '../../util/deferred.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import { RequestError } from '../request-error.ts';

/** The replicas of a service: a parallel group whose size can change. The size outlasts a restart of the group. */
export class ReplicaSet {
  readonly #node: ReplicasNode;
  readonly #context: SupervisorContext;
  readonly #members = new Map<string, Member>();
  #client: DynamicClient | undefined;
  #scaling: Promise<unknown> = Promise.resolve();

  constructor(node: ReplicasNode, context: SupervisorContext) {
    this.#node = node;
    this.#context = context;
    for (const replica of node.members) this.#members.set(replica.name, context.register(replica, node));
  }

  readonly runner: Runner = async (signals, ready, leaving) => {
    const { runner, client } = dynamic({ terminationSignal: 'SIGTERM', replay: 0 });
    const group = nested(runner, signals, undefined, leaving);
    this.#client = client;
    void client.closed.then(() => {
      this.#client = undefined;
    });
    // A replica that is scaled away before it is ready is no longer waited for.
    const accountedFor = async (member: Member): Promise<boolean> =>
      (await (await client.insert(member)).ready()) || !this.#members.has(member.name);
    const readiness = await Promise.all(
      [...this.#members.values()].map((member) => accountedFor(member).catch(() => false)),
    );
    if (readiness.every(Boolean) && this.#client) ready();
    const error = await failureOf(group);
    if (error) throw error;
  };

  /** Resolves once the surplus is gone and the new ones are ready. One change is made at a time. */
  async scale(count: number): Promise<void> {
    const scaling = this.#scaling.then(() => this.#resize(count));
    this.#scaling = scaling.catch(() => {});
    await (await scaling).ready;
  }

  /** Resolves once the surplus is gone and the new ones have been started. */
  async #resize(count: number): Promise<{ ready: Promise<unknown> }> {
    const { name } = this.#node;
    const wanted = Array.from({ length: count }, (_, index) => `${name}.${index + 1}`);
    const fresh = await this.#prepare(wanted);
    const client = this.#client;
    if (!client) throw new RequestError('conflict', `cannot scale ${name}: it is not running`);

    const keep = new Set(wanted);
    const leaving = [...this.#members.keys()]
      .filter((replica) => !keep.has(replica))
      .map(async (replica) => {
        this.#members.delete(replica);
        const process = client.get(replica);
        client.remove(replica);
        if (process) await failureOf(process);
        this.#context.forget(replica);
      });
    const starting = fresh.map(async (replica) => {
      const member = this.#context.register(replica, this.#node);
      this.#members.set(replica.name, member);
      await this.#becomesReady(replica.name, await client.insert(member));
    });
    const ready = Promise.all(starting);
    ready.catch(() => {});
    await Promise.all(leaving);
    return { ready };
  }

  async #becomesReady(name: string, process: Process): Promise<void> {
    // One that is stopped by name keeps its place, so its process alone would not tell.
    const stopped = deferred<undefined>();
    const unsubscribe = this.#context.events.subscribe((event) => {
      if (event.type === 'ended' && event.name === name && event.asked) stopped.resolve(undefined);
    });
    const ready = await Promise.race([process.ready(), stopped.promise]).finally(unsubscribe);
    if (ready) return;
    const error = ready === false ? await failureOf(process) : undefined;
    throw new RequestError('conflict', `${name} ${error?.message ?? 'was stopped before it was ready'}`);
  }

  /** The nodes for those of `wanted` that are new. Whatever would make one fail at once is refused here instead. */
  async #prepare(wanted: readonly string[]): Promise<CommandNode[]> {
    const { status } = this.#context;
    const refuse = (why: string): never => {
      throw new RequestError('conflict', `cannot scale ${this.#node.name}: ${why}`);
    };
    if (status.size - this.#members.size + wanted.length > LIMITS.members)
      refuse(`the limit is ${LIMITS.members} members`);
    const assigned = new Set(status.members.flatMap(({ port }) => port ?? []));
    const nodes: CommandNode[] = [];
    for (const [index, name] of wanted.entries()) {
      if (this.#members.has(name)) continue;
      if (status.node(name)) refuse(`there is another member named ${name}`);
      let node = this.#replica(index + 1);
      if (
        node.port !== undefined &&
        (node.port > 65535 || assigned.has(node.port) || (await this.#context.host.isPortTaken(node.port)))
      ) {
        if (!node.autoPort) refuse(`port ${node.port} is not free for ${name}`);
        node = this.#replica(index + 1, await this.#context.host.findFreePorts(1, assigned));
      }
      if (node.port !== undefined) assigned.add(node.port);
      nodes.push(node);
    }
    return nodes;
  }

  #replica(number: number, port?: number): CommandNode {
    try {
      return this.#context.resolver.replica(this.#node, number, port);
    } catch (error) {
      throw new RequestError('invalid', `cannot make ${this.#node.name}.${number}: ${toError(error).message}`);
    }
  }
}
