import { Graph } from '../graph.ts';
import { isGroup, type ManifestNode } from '../manifest.ts';
import { type Step, sortSteps, stepsOf } from './steps.ts';

/** How many milliseconds an orderly stop takes if each command uses all of its stop timeout. */
export function longestStop(root: ManifestNode, defaultTimeout: number): number {
  const graph = new Graph(root);
  const ownTime = (node: ManifestNode): number => {
    if (!isGroup(node)) return node.stopTimeout ?? defaultTimeout;
    // A dynamic group may also have submitted jobs.
    return node.kind === 'dynamic' ? defaultTimeout : 0;
  };
  const times = new Map<Step<ManifestNode>, number>();
  let longest = 0;
  for (const step of sortSteps(stepsOf(root, (name) => graph.stopsAfter(name))).sorted) {
    const time = step.waits.reduce(
      (latest, { on }) => Math.max(latest, (times.get(on) ?? 0) + (on.node === step.node ? ownTime(step.node) : 0)),
      0,
    );
    times.set(step, time);
    longest = Math.max(longest, time);
  }
  return longest;
}
