import { isGroup, type Manifest, type ManifestNode } from '../../manifest/manifest.ts';
import { isDormant, isWithin, type Node, selfAndAncestors, subtree } from '../node/node.ts';
import { CANCELLED, causeIn, destination, finalEnd, hasRun, isRunning } from '../node/state.ts';
import { canResume, requestStart, startAlone, startWhatItNeeds, stoppedGroupAround } from '../order/start-requests.ts';
import type { Supervisor } from '../supervisor.ts';
import type { ReloadPlan } from './plan.ts';

const START = { reason: 'reload' } as const;
const STOP = { type: 'stop', signal: 'SIGTERM', next: { is: 'stopped', byName: true } } as const;

/**
 * Stops what goes or restarts, in the order of the old manifest. Then, in one step, makes `next` the tree's manifest and
 * asks for the starts. Resolves with false, and leaves the old manifest, if the run begins to end before that.
 */
export async function applyReload(
  supervisor: Supervisor,
  plan: ReloadPlan,
  next: Manifest,
  root: ManifestNode,
): Promise<boolean> {
  const { scheduler, nodes } = supervisor;
  const leaving = new Set([...plan.dropped, ...plan.restarted]);
  const outermost = [...leaving].filter(
    ({ parent }) => ![...selfAndAncestors(parent)].some((group) => leaving.has(group)),
  );
  const held = new Set([...outermost, ...plan.outdated].flatMap((node) => [...subtree(node)]));
  scheduler.post(() => {
    for (const node of held) node.hold(true);
    for (const node of outermost) node.send(node.submitted ? { ...STOP, next: CANCELLED } : STOP);
  });
  for (const node of [...outermost, ...plan.outdated])
    await scheduler.until(node, () => !hasRun(node.state) || undefined);

  const goesOn = !isEnding(supervisor);
  scheduler.post(() => {
    for (const node of held) node.hold(false);
    if (!goesOn) return;
    supervisor.manifest = next;
    for (const node of plan.dropped) nodes.drop(node);
    const added = nodes.replan(root);
    const restarted = outermost.filter((node) => plan.kept.has(node));
    for (const node of restarted) makePending(node, plan);
    const isOnItsOwn = (node: Node): boolean => node.plan.autostart && !restarted.some((one) => isWithin(node, one));
    const awake = added.flatMap((node) => [...subtree(node)]).filter(({ name }) => plan.awake.has(name));
    start([...restarted, ...added.filter(isOnItsOwn)], awake, supervisor);
  });
  return goesOn;
}

export function isEnding({ stopping, nodes: { top } }: Supervisor): boolean {
  return stopping || top.state.is === 'stopping' || !hasRun(top.state);
}

/** What was dormant within it stays so, unless the plan wakes it, and what had been asked for does too. */
function makePending(node: Node, plan: ReloadPlan): void {
  for (const inner of subtree(node)) {
    if (inner.submitted) continue;
    const isAskedFor = inner.enabled || plan.restarted.has(inner);
    // Its group may have started again meanwhile, and asked it to start.
    inner.send(STOP);
    inner.setEnabled(isAskedFor);
  }
  node.reset(false);
}

function start(starting: readonly Node[], awake: readonly Node[], { nodes, manifest }: Supervisor): void {
  // They begin dormant, so that a group whose other members have all ended can resume for them.
  for (const node of starting) node.setEnabled(false);
  for (const node of starting) startIfItsGroupCan(node);
  for (const node of awake) if (isDormant(node) && !stoppedGroupAround(node)) requestStart(node, START);
  for (const node of subtree(nodes.root)) {
    const { state, plan, members } = node;
    // One that was asked to start already may have a new need that is dormant.
    if (['waiting', 'launching'].includes(destination(state).is)) startWhatItNeeds(node, START, nodes);
    if (isGroup(plan) && plan.kind === 'replicas')
      manifest.resolver.rescale(
        plan,
        [...members].map((one) => one.plan),
      );
  }
}

/** In a group that is yet to start, or was stopped by name, it stays pending. */
function startIfItsGroupCan(node: Node): void {
  const group = node.parent as Node;
  const stopped = stoppedGroupAround(node);
  if (!stopped && !isDormant(group) && (isRunning(group.state) || canResume(group))) {
    startAlone(node, START);
    return;
  }
  node.setEnabled(true);
  if (stopped) startAgainIfDue(stopped);
}

/** A group that has failed, or is in its backoff, starts now. If a group around it is down too, that one decides. */
function startAgainIfDue(group: Node): void {
  const outer = stoppedGroupAround(group);
  const { is } = destination(group.state);
  const isDue = causeIn(finalEnd(group.state)) || is === 'watching' || is === 'backoff';
  if (outer) startAgainIfDue(outer);
  else if (isDue && !isDormant(group)) startAlone(group, START);
}
