import type { CommandNode, ReplicasNode } from '../../manifest/manifest.ts';
import { type CommandPort, isAutoPort, portsOf } from '../../manifest/port-variables.ts';
import type { CommandHost } from '../../os/host.ts';
import { HIGHEST_PORT } from '../../util/address.ts';

/** Chooses the ports of the replicas that a set gains. One that comes back gets those that it had, if they are free. */
export class ReplicaPorts {
  readonly #host: CommandHost;
  /** The replicas up to this number got their consecutive ports when the manifest was loaded. An empty set got one. */
  readonly #loaded: number;
  /** The automatic ports that were allocated since, by the consecutive port that each stands for and its label. */
  readonly #allocated = new Map<string, number>();

  constructor(set: ReplicasNode, host: CommandHost) {
    this.#host = host;
    this.#loaded = Math.max(set.members.length, 1);
  }

  /**
   * The ports for a replica that has been planned on its consecutive ones, or else the fixed port that is not free.
   * `assigned` holds the ports of the whole tree, and gains the new ones.
   */
  async choose(
    plan: CommandNode,
    assigned: Set<number>,
  ): Promise<Pick<CommandNode, 'port' | 'ports'> | { taken: number }> {
    let port: number | undefined;
    const ports: Record<string, number> = {};
    for (const wanted of portsOf(plan)) {
      const isAuto = isAutoPort(plan, wanted.label);
      if (!isAuto && !(await this.#isFree(wanted.port, assigned))) return { taken: wanted.port };
      const chosen = isAuto ? await this.#automatic(wanted, plan.replica ?? 1, assigned) : wanted.port;
      assigned.add(chosen);
      if (wanted.label === undefined) port = chosen;
      else ports[wanted.label] = chosen;
    }
    return { port, ports: plan.ports && ports };
  }

  async #automatic({ label = '', port }: CommandPort, replica: number, assigned: Set<number>): Promise<number> {
    const key = `${port} ${label}`;
    const own = this.#allocated.get(key) ?? (replica <= this.#loaded ? port : undefined);
    if (own !== undefined && (await this.#isFree(own, assigned))) return own;
    const found = await this.#host.findFreePorts(1, assigned, port);
    this.#allocated.set(key, found);
    return found;
  }

  async #isFree(port: number, assigned: ReadonlySet<number>): Promise<boolean> {
    return port <= HIGHEST_PORT && !assigned.has(port) && !(await this.#host.isPortTaken(port));
  }
}
