import { isDeepStrictEqual } from 'node:util';
import { allNodes, type Manifest, type ManifestNode, scheduleOf } from '../../manifest/manifest.ts';
import type { Problem } from '../../manifest/source/problem.ts';
import { runEnvCommands } from '../env-commands.ts';
import type { Change } from '../events.ts';
import { subtree } from '../node/node.ts';
import { finalEnd, hasRun } from '../node/state.ts';
import { preflight } from '../preflight.ts';
import { RequestError } from '../request-error.ts';
import { assignedPorts } from '../state/assigned-ports.ts';
import type { Supervisor } from '../supervisor.ts';
import { applyReload, isEnding } from './apply.ts';
import { automaticPorts, withPresentScale } from './carry-over.ts';
import { ReloadPlan } from './plan.ts';

export { ManifestError, type Problem } from '../../manifest/source/problem.ts';

export interface ReloadRequest {
  readonly dryRun?: boolean | undefined;
  /** Called with the plan, before anything is stopped. */
  planned?(changes: readonly Change[], warnings: readonly Problem[]): void;
}

const latestReloads = new WeakMap<Supervisor, Promise<unknown>>();

/**
 * Reads the manifest again and applies it, after any reload that is under way. Resolves once the starts have been asked
 * for. If it rejects with a `ManifestError`, or with a `RequestError` that is `invalid`, nothing has been changed.
 */
export function reload(supervisor: Supervisor, request: ReloadRequest = {}): Promise<readonly Change[]> {
  const result = Promise.resolve(latestReloads.get(supervisor)).then(() => reloadNow(supervisor, request));
  latestReloads.set(
    supervisor,
    result.catch(() => {}),
  );
  return result;
}

async function reloadNow(supervisor: Supervisor, { dryRun, planned }: ReloadRequest): Promise<readonly Change[]> {
  const { nodes, host, events, stores, reread } = supervisor;
  if (!reread) throw new RequestError('invalid', 'this run has no manifest to read again');
  const ports = new Set<number>();
  const findPorts = async (count: number, reserved: ReadonlySet<number>): Promise<number> => {
    const first = await host.findFreePorts(count, reserved);
    for (let index = 0; index < count; index++) ports.add(first + index);
    return first;
  };
  nodes.namesToCome = new Set();
  try {
    await surplusReplicasGone(supervisor);
    const keptPorts = automaticPorts(supervisor);
    for (const port of keptPorts.values()) ports.add(port);
    const next = await reread({ findPorts, keptPorts });
    const problem = await preflight(next.root, stores, host);
    if (problem) throw new RequestError('invalid', problem);

    const failures = await fillInEnvCommands(next, supervisor, dryRun);
    const root = rootToRun(next, supervisor);
    const plan = new ReloadPlan(supervisor, next, root);
    const { changes } = plan;
    planned?.(changes, [...next.warnings, ...failures]);
    if (dryRun) return changes;
    nodes.namesToCome = new Set(allNodes(root).map(({ name }) => name));
    events.emit({ type: 'tree-reloading', changes });
    if (!(await applyReload(supervisor, plan, next, root))) throw runIsEnding();
    events.emit({ type: 'tree-reloaded' });
    return changes;
  } finally {
    nodes.namesToCome = undefined;
    const inUse = assignedPorts(nodes.root);
    for (const port of ports)
      if (!inUse.has(port)) await supervisor.boundary.attemptAsync('release a port', () => host.releasePort(port));
  }
}

/** Gives `next` the values of its `envCommands`, and resolves with the warnings. The end of the run cuts that short. */
async function fillInEnvCommands(next: Manifest, supervisor: Supervisor, dryRun = false): Promise<Problem[]> {
  if (!next.envCommands) return [];
  const { host, scheduler, nodes, manifest } = supervisor;
  const over = new AbortController();
  const end = (): void => over.abort();
  scheduler.until(nodes.top, () => isEnding(supervisor) || undefined, over.signal).then(end, end);
  const options = { host, earlier: manifest.envCommands, dryRun, abort: over.signal };
  const warnings = await runEnvCommands(next, options).finally(end);
  // A dry run runs none of them, and still has to show what the value of a new one would restart.
  const { commands, values } = next.envCommands;
  if (dryRun) for (const name of Object.keys(commands)) if (!values.has(name)) values.set(name, 'unknown');
  return warnings;
}

function runIsEnding(): RequestError {
  return new RequestError('conflict', 'the run is on its way down');
}

/** A scale that is under way has to finish, since its surplus replicas still have their names. */
async function surplusReplicasGone({ nodes, scheduler }: Supervisor): Promise<void> {
  for (const node of [...subtree(nodes.root)]) {
    const isSurplus = node.parent?.plan.kind === 'replicas' && finalEnd(node.state)?.type === 'cancelled';
    if (isSurplus) await scheduler.until(node, () => !hasRun(node.state) || undefined);
  }
}

/** The new root as it is to run. Throws if the tree, as it is now, cannot be given it. */
function rootToRun(next: Manifest, supervisor: Supervisor): ManifestNode {
  const { nodes } = supervisor;
  const { top } = nodes;
  if (isEnding(supervisor)) throw runIsEnding();
  const root = withPresentScale(next, supervisor);
  const job = allNodes(root).find(({ name }) => nodes.get(name)?.submitted);
  if (job) throw new RequestError('invalid', `a job that was submitted has the name ${job.name}`);
  if (!nodes.command) return root;
  const claims = scheduleOf(root) ? [undefined, undefined] : [root.lock, root.presence];
  if (!isDeepStrictEqual(claims, [top.plan.lock, top.plan.presence]))
    throw new RequestError('invalid', "the root's lock and presence cannot change under a command after --");
  return scheduleOf(root) ? root : { ...root, lock: undefined, presence: undefined };
}
