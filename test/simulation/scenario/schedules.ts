import { nodesOf } from './nodes.ts';

/** Gives some tasks a schedule, and takes from them what does not go with one. Call it once the needs are there. */
export function addSchedules(root, { dice, rates }) {
  const nodes = nodesOf(root);
  const jobs = nodes.filter(({ kind }) => kind === 'dynamic').flatMap(nodesOf);
  for (const task of nodes.filter((node) => node.kind === 'task' && !jobs.includes(node))) {
    if (!dice.chance(rates.schedule)) continue;
    task.schedule = {
      every: dice.pick([300, 700, 2000]),
      overlap: dice.maybe(0.4, () => 'queue'),
      runOnStart: dice.maybe(0.25, () => true),
    };
    for (const key of ['replicas', 'watch', 'essential', 'endsRun']) delete task[key];
    if (task.restart?.on === 'always') task.restart.on = 'on-failure';
    for (const need of Object.values(task.needs ?? {})) delete need.restart;
    for (const { needs = {} } of nodes) delete needs[task.name];
  }
}
