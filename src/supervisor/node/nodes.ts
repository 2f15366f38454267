import { Graph } from '../../manifest/graph.ts';
import {
  type CommandNode,
  DEFAULT_LIFECYCLE,
  type FixedGroupNode,
  isGroup,
  type ManifestNode,
  scheduleOf,
} from '../../manifest/manifest.ts';
import type { NodeRegistry, SupervisorContext } from '../context.ts';
import { COMMAND_NAME } from '../events.ts';
import { RestartWithNeeds } from '../order/restart-with-needs.ts';
import { reviewStart } from '../order/start-order.ts';
import { reviewStop } from '../order/stop-order.ts';
import { JobPool } from '../pools/job-pool.ts';
import { Controller } from './controller.ts';
import { reviewGroup } from './group-rules.ts';
import type { Node } from './node.ts';
import { CANCELLED, isRunning, type Start } from './state.ts';

/** No member can have this name, and no output shows it. */
const TOP_NAME = '(top)';

/** The controllers of one run, by name. */
export class Nodes implements NodeRegistry {
  graph: Graph;
  readonly top: Node;
  root: Node;
  readonly command: Node | undefined;
  isAwaited = false;
  hasHadRerun = false;
  namesToCome: ReadonlySet<string> | undefined;
  readonly #context: SupervisorContext;
  readonly #byName = new Map<string, Controller>();
  readonly #restartWithNeeds = new RestartWithNeeds(this);
  readonly #leaving = new WeakSet<Node>();

  constructor(context: SupervisorContext, command: readonly string[] | undefined) {
    const plan = topPlan(context.manifest.root, command);
    this.#context = context;
    this.graph = new Graph(plan);
    this.top = this.add(plan, undefined);
    [this.root, this.command] = [...this.top.members] as [Node, Node?];
  }

  get size(): number {
    return this.#byName.size - (this.command ? 2 : 1);
  }

  get(name: string): Node | undefined {
    return this.#byName.get(name);
  }

  add(plan: ManifestNode, group: Node | undefined, submitted = false): Node {
    const node = new Controller(plan, group && this.#byName.get(group.name), this.#context, submitted);
    this.#byName.set(plan.name, node);
    group?.members.add(node);
    if (plan.kind === 'dynamic') node.pool = new JobPool(node, this.#context);
    if (isGroup(plan)) for (const member of plan.members) this.add(member, node);
    return node;
  }

  remove(node: Node): void {
    if (node.state.is !== 'ended') return void this.#leaving.add(node);
    if (this.#byName.get(node.name) !== node) return;
    this.#byName.delete(node.name);
    this.#context.logs.delete(node.name);
    node.parent?.members.delete(node);
    this.#context.scheduler.changed(node, false);
  }

  /** Takes out a node that has no run, whatever its state. */
  drop(node: Node): void {
    node.send({ type: 'stop', signal: 'SIGTERM', next: CANCELLED });
    this.remove(node);
  }

  /** Gives the nodes that are left their plans below `root`, and adds what is missing. Returns the outermost of those. */
  replan(root: ManifestNode): Node[] {
    const added: Node[] = [];
    const visit = (node: Node, plan: ManifestNode): void => {
      node.replan(plan);
      const members = (isGroup(plan) ? plan.members : []).map((inner) => {
        const kept = this.get(inner.name);
        const member = kept ?? this.add(inner, node);
        if (kept) visit(kept, inner);
        else added.push(member);
        return member;
      });
      const jobs = [...node.members].filter(({ submitted }) => submitted);
      node.members.clear();
      for (const member of [...members, ...jobs]) node.members.add(member);
    };
    const plan = { ...this.top.plan, members: this.command ? [root, this.command.plan] : [root] };
    this.graph = new Graph(plan);
    visit(this.top, plan);
    [this.root] = [...this.top.members] as [Node];
    return added;
  }

  noteSpawn(node: Node, { resume }: Start): void {
    node.pool?.changed();
    if (!resume && !node.schedule) this.#restartWithNeeds.noteSpawn(node);
  }

  noteEnded(node: Node): void {
    node.parent?.pool?.noteEnded(node);
    if (this.#leaving.has(node)) this.remove(node);
  }

  /** Does whatever the present states of the nodes call for in `node`. */
  review(node: Node): void {
    const { scheduler } = this.#context;
    this.#restartWithNeeds.review(node);
    const { state } = node;
    if (state.is === 'waiting' || state.is === 'launching') reviewStart(node, state.start, this, scheduler);
    else if (state.is === 'stopping') reviewStop(node, state, this, scheduler);
    else if (isRunning(state) && isGroup(node.plan)) reviewGroup(node);
  }
}

/** With a command, the root's claims move up to the top, so that they cover the command too. */
function topPlan(root: ManifestNode, line: readonly string[] | undefined): FixedGroupNode {
  const common = { ...DEFAULT_LIFECYCLE, cwd: process.cwd() };
  const top = { ...common, kind: 'ordered', name: TOP_NAME } as const;
  if (!line) return { ...top, members: [root] };
  const { lock, presence } = root;
  const names = { name: COMMAND_NAME, declaredAs: COMMAND_NAME };
  // It is started when the tree is first ready.
  const command: CommandNode = {
    ...common,
    ...names,
    kind: 'run',
    written: line,
    port: undefined,
    autoPort: false,
    autostart: false,
  };
  // A root with a schedule claims for each of its runs.
  if (scheduleOf(root)) return { ...top, members: [root, command] };
  return { ...top, lock, presence, members: [{ ...root, lock: undefined, presence: undefined }, command] };
}
