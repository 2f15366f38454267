import { Graph } from '../../manifest/graph.ts';
import { allNodes, isGroup, type Manifest, type ManifestNode, UNNAMED_ROOT } from '../../manifest/manifest.ts';
import type { SupervisorContext } from '../context.ts';
import type { Change } from '../events.ts';
import { isDormant, type Node, selfAndAncestors, subtree } from '../node/node.ts';
import { causeIn, destination, isRunning, latestEnd } from '../node/state.ts';
import { compare, type Difference, isSameKind } from './compare.ts';

/** What has to be done to a running tree for it to be that of another manifest. Making it changes nothing. */
export class ReloadPlan {
  /** The nodes that keep their controllers, each with its new plan. */
  readonly kept: Map<Node, ManifestNode> = new Map();
  /** Those of them that are stopped, if they run, and then started. */
  readonly restarted: Set<Node> = new Set();
  /** Those that would be, if they were meant to run. Until the new manifest is in force they may not start. */
  readonly outdated: Set<Node> = new Set();
  /** The nodes that go. One that has moved, or is of another kind now, goes and is added again. */
  readonly dropped: readonly Node[];
  /** The dropped commands and sets that are meant to run, by name. If added again they start, even if on demand. */
  readonly awake: ReadonlySet<string>;
  readonly #context: SupervisorContext;
  readonly #next: Manifest;
  readonly #changes = new Map<string, Change>();

  /** `root` is the new manifest's, as it is to run. */
  constructor(context: SupervisorContext, next: Manifest, root: ManifestNode) {
    const { nodes } = context;
    this.#context = context;
    this.#next = next;
    this.#visit(root, nodes.top);
    const isKept = (node: Node): boolean => this.kept.has(node.submitted ? (node.parent as Node) : node);
    this.dropped = [...subtree(nodes.root)].filter((node) => !isKept(node));
    const awake = this.dropped.filter(
      (node) => isWanted(node) && (!isGroup(node.plan) || node.plan.kind === 'replicas'),
    );
    this.awake = new Set(awake.map(({ name }) => name));
    for (const { plan } of this.dropped) if (!this.#changes.has(plan.name)) this.#note(plan, 'remove');
    this.#restartEndedPools();
    this.#restartFollowers(new Graph(root));
    this.#retrySkipped();
  }

  /** One for each member that is affected. */
  get changes(): Change[] {
    return [...this.#changes.values()];
  }

  #visit(plan: ManifestNode, group: Node): void {
    const { nodes, manifest } = this.#context;
    const node = nodes.get(plan.name);
    if (node?.parent !== group || !isSameKind(node.plan, plan)) {
      for (const added of allNodes(plan)) this.#add(added);
      return;
    }
    this.kept.set(node, plan);
    this.#keep(node, plan, compare(node.plan, manifest, plan, this.#next));
    if (isGroup(plan)) for (const member of plan.members) this.#visit(member, node);
  }

  #add(plan: ManifestNode): void {
    const namesake = this.#context.nodes.get(plan.name);
    if (!namesake) this.#note(plan, 'add');
    else this.#note(plan, 'restart', { because: isSameKind(namesake.plan, plan) ? 'group' : 'kind' });
  }

  #keep(node: Node, plan: ManifestNode, { needsRestart, ...difference }: Difference): void {
    const isChanged = needsRestart || difference.keys.length > 0;
    const hasFailed = latestEnd(node.state)?.type === 'failed' || latestEnd(node.state)?.type === 'excused';
    const isWoken = !node.enabled && this.#startsByItselfNow(node);
    if (needsRestart && !isWoken && !isWanted(node)) this.outdated.add(node);
    if (isWoken || (isWanted(node) && (needsRestart || (hasFailed && isChanged)))) this.#restart(node, difference);
    else if (isChanged) this.#note(plan, 'update', difference);
    else if (hasFailed && node.isOnTrial) this.#restart(node, { because: 'failed' });
  }

  /** Whether it has lost its `autostart: false`, or the last group around it to have that has. */
  #startsByItselfNow(node: Node): boolean {
    const around = [...selfAndAncestors(node)];
    const willStart = (one: Node): boolean => (this.kept.get(one) ?? one.plan).autostart;
    if (!node.plan.autostart) return willStart(node);
    return around.every(willStart) && around.some(({ plan }) => !plan.autostart);
  }

  #restart(node: Node, details: Partial<Change>): void {
    this.restarted.add(node);
    this.#note(node.plan, 'restart', details, true);
    for (const inner of subtree(node)) {
      if (this.#changes.has(inner.name) || isDormant(inner)) continue;
      if (!inner.submitted) this.#note(inner.plan, 'restart', { with: node.name });
      else if (inner.state.is !== 'ended') this.#note(inner.plan, 'remove', { with: node.name });
    }
  }

  /** A pool that has ended can run a job only by starting again. */
  #restartEndedPools(): void {
    for (const [node, plan] of this.kept) {
      if (!node.pool || isRunning(node.state) || !node.record.spawned || this.restarted.has(node) || !isWanted(node))
        continue;
      const starts = allNodes(plan).find(({ name }) =>
        ['add', 'restart'].includes(this.#changes.get(name)?.action ?? ''),
      );
      if (starts) this.#restart(node, { with: starts.name });
    }
  }

  /** Carries out `needs: { NAME: { restart: true } }` ahead of time, so that the dependant stops first. */
  #restartFollowers(graph: Graph): void {
    const { nodes } = this.#context;
    // A map's iterator also visits what is added meanwhile.
    for (const { name, action } of this.#changes.values()) {
      for (const needed of action === 'restart' ? selfAndAncestors(nodes.get(name)) : []) {
        for (const edge of graph.neededBy(needed.name)) {
          const dependant = edge.restart ? nodes.get(edge.name) : undefined;
          if (dependant?.record.spawned && this.#mayRestart(dependant)) this.#restart(dependant, { with: needed.name });
        }
      }
    }
  }

  #retrySkipped(): void {
    for (const node of this.kept.keys()) {
      const failed = causeIn(latestEnd(node.state))?.skippedFor?.subject;
      const action = failed === undefined ? undefined : this.#changes.get(failed)?.action;
      if (action && action !== 'update' && this.#mayRestart(node)) this.#restart(node, { because: 'failed' });
    }
  }

  #mayRestart(node: Node): boolean {
    return this.kept.has(node) && isWanted(node) && ![...selfAndAncestors(node)].some((one) => this.restarted.has(one));
  }

  /** What happens to a set of replicas shows in its replicas, unless it `concernsSet` itself. */
  #note(
    { name, kind }: ManifestNode,
    action: Change['action'],
    details: Partial<Change> = {},
    concernsSet = false,
  ): void {
    const isImplied = kind === 'replicas' && action !== 'update' && !concernsSet;
    if (isImplied || (name === UNNAMED_ROOT && !details.keys?.length)) return;
    const earlier = this.#changes.get(name);
    // One that restarts with its group may have a change of its own too.
    const isRestarted = earlier?.action === 'restart';
    this.#changes.set(name, {
      keys: [],
      variables: [],
      ...earlier,
      ...details,
      name,
      action: isRestarted ? 'restart' : action,
    });
  }
}

/** False for what is dormant, or has been stopped by name. That takes its changes when it is next started. */
function isWanted(node: Node): boolean {
  const isStoppedByName = ({ state }: Node): boolean => {
    const rest = destination(state);
    return rest.is === 'stopped' && rest.byName;
  };
  return !isDormant(node) && ![...selfAndAncestors(node)].some(isStoppedByName);
}
