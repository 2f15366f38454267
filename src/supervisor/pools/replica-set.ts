import { LIMITS } from '../../manifest/limits.ts';
import type { CommandNode, ReplicasNode } from '../../manifest/manifest.ts';
import { portsOf } from '../../manifest/port-variables.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import type { Node } from '../node/node.ts';
import { CANCELLED, isRunning } from '../node/state.ts';
import { obstacleTo } from '../order/start-order.ts';
import { canResume, requestStart, stoppedGroupAround } from '../order/start-requests.ts';
import { outcomeOfStart } from '../outcome/request-outcome.ts';
import { RequestError } from '../request-error.ts';
import { assignedPorts } from '../state/assigned-ports.ts';
import { ReplicaPorts } from './replica-ports.ts';

/** Changes how many replicas a service has. The number outlasts a restart of the group. */
export class ReplicaSet {
  readonly #node: Node;
  readonly #plan: ReplicasNode;
  readonly #context: SupervisorContext;
  readonly #ports: ReplicaPorts;
  #resizing: Promise<unknown> = Promise.resolve();

  constructor(node: Node, plan: ReplicasNode, context: SupervisorContext) {
    this.#node = node;
    this.#plan = plan;
    this.#context = context;
    this.#ports = new ReplicaPorts(plan, context.host);
  }

  /** Resolves once the surplus is gone and the new ones are ready. One change is made at a time. */
  async scale(count: number): Promise<void> {
    const { scheduler, nodes } = this.#context;
    const resizing = this.#resizing.then(() => this.#resize(count));
    this.#resizing = resizing.catch(() => {});
    const unready = new Set(await resizing);
    const failure = await scheduler.until(nodes.top, () => {
      for (const replica of unready) {
        const outcome = outcomeOfStart(replica, this.#context);
        if (outcome?.exitCode) return outcome.message;
        if (outcome) unready.delete(replica);
      }
      return unready.size === 0 ? null : undefined;
    });
    if (failure !== null) throw new RequestError('conflict', failure);
  }

  /** Resolves with the new replicas, once they have been asked to start and the surplus is gone. */
  async #resize(count: number): Promise<Node[]> {
    const { scheduler, nodes } = this.#context;
    const set = this.#node;
    const plans = await this.#plansUpTo(count);
    if (!(isRunning(set.state) || (canResume(set) && !stoppedGroupAround(set)))) this.#refuse('it is not running');
    if (nodes.namesToCome || set.plan !== this.#plan) this.#refuse('the manifest is being reloaded');
    const obstacle = plans.length > 0 && obstacleTo(set, nodes);
    if (obstacle) this.#refuse(obstacle);
    for (const { name } of plans) if (nodes.get(name)) this.#refuse(`there is another member named ${name}`);

    const added: Node[] = [];
    scheduler.post(() => {
      for (const surplus of [...set.members].slice(count)) {
        nodes.remove(surplus);
        surplus.send({ type: 'stop', signal: 'SIGTERM', next: CANCELLED });
      }
      // New replicas begin dormant, so that a set whose replicas have all ended can still resume for them.
      for (const plan of plans) nodes.add(plan, set).setEnabled(false);
      const kept = [...set.members].slice(0, count);
      this.#context.manifest.resolver.rescale(
        this.#plan,
        kept.map(({ plan }) => plan),
      );
      // A set with `autostart: false` may have been started for only one of its replicas.
      added.push(...kept.filter(({ enabled }) => !enabled));
      for (const replica of added) requestStart(replica, { reason: 'scale' });
      // A set that ended when its replicas failed runs again, empty, so that their failure no longer counts.
      if (count === 0 && canResume(set) && !obstacleTo(set, nodes))
        requestStart(set, { reason: 'scale', resume: true });
    });
    await scheduler.until(set, () => (set.members.size <= count ? true : undefined));
    return added;
  }

  /** The plans of the replicas that are missing. Whatever would make one fail at once is refused here instead. */
  async #plansUpTo(count: number): Promise<CommandNode[]> {
    const { nodes } = this.#context;
    const present = this.#node.members.size;
    if (nodes.size - present + count > LIMITS.members) this.#refuse(`the limit is ${LIMITS.members} members`);
    const assigned = assignedPorts(nodes.root);
    const plans: CommandNode[] = [];
    for (let number = present + 1; number <= count; number++) {
      const plan = this.#replica(number);
      const chosen = await this.#ports.choose(plan, assigned);
      if ('taken' in chosen) this.#refuse(`port ${chosen.taken} is not free for ${plan.name}`);
      const isAsPlanned = portsOf(chosen).every(({ port }, index) => port === portsOf(plan)[index]?.port);
      plans.push(isAsPlanned ? plan : this.#replica(number, chosen));
    }
    return plans;
  }

  #replica(number: number, { port, ports }: Partial<Pick<CommandNode, 'port' | 'ports'>> = {}): CommandNode {
    try {
      return this.#context.manifest.resolver.replica(this.#plan, number, port, ports);
    } catch (error) {
      throw new RequestError('invalid', `cannot make ${this.#plan.name}.${number}: ${toError(error).message}`);
    }
  }

  #refuse(why: string): never {
    throw new RequestError('conflict', `cannot scale ${this.#plan.name}: ${why}`);
  }
}
