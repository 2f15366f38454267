import { cronTicks, loadCron } from '../../util/cron.ts';
import { BadValue } from '../../util/parse.ts';
import { allNodes, type CommandNode, isGroup, type ManifestNode } from '../manifest.ts';
import { about, type KeyProblem } from '../schema/issues.ts';
import type { Schedule } from '../schema/schedule.ts';
import { MOST_PROBLEMS, type Problem } from '../source/problem.ts';
import { isMapping } from '../source/written.ts';
import { locate } from './inputs.ts';
import type { Declaration, Pass } from './pass.ts';

const NO_REPLICAS = 'a task with a schedule runs once at each tick, and so has no replicas';

/** Adds what is wrong with the tree's schedules to the problems of `pass`. Resolves with the warnings. */
export async function checkSchedules(pass: Pass, root: ManifestNode): Promise<Problem[]> {
  const warnings: Problem[] = [];
  for (const node of allNodes(root)) {
    const declaration = pass.declarations.get(isGroup(node) ? node.name : node.declaredAs);
    if (declaration?.spec.value.schedule === undefined || pass.problems.length >= MOST_PROBLEMS) continue;
    const placed = (problem: KeyProblem): Problem => locate(pass.inputs.spec, declaration.spec, problem);
    // An empty set is refused too, since it could be scaled up.
    if (node.kind === 'replicas' && node.of === 'task') pass.problems.push(placed(atKey('replicas', NO_REPLICAS)));
    if (isGroup(node) || !node.schedule || (node.replica ?? 1) > 1) continue;
    const { cron, timezone } = node.schedule;
    if (cron !== undefined) await loadCron();
    pass.problems.push(...[...cronProblems(node.schedule, declaration), ...conflicts(node, declaration)].map(placed));
    if (cron === undefined && timezone !== undefined)
      warnings.push(placed(about(['schedule', 'timezone'], '"every" counts from the epoch, the same in every zone')));
  }
  return warnings;
}

function cronProblems({ cron, timezone }: Schedule, { spec }: Declaration): KeyProblem[] {
  const path = isMapping(spec.value.schedule) ? ['schedule', 'cron'] : ['schedule'];
  try {
    const never = cron !== undefined && cronTicks(cron, timezone)(Date.now()) === Infinity;
    return never ? [about(path, 'there is no such date, so it would never run')] : [];
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    return [about(path, error.message)];
  }
}

function conflicts({ restart, needs, watch, endsRun }: CommandNode, declaration: Declaration): KeyProblem[] {
  const { essential } = declaration.spec.value;
  const repeats = restart?.on === 'always' || restart?.exitCodes?.includes(0);
  const rules: [key: string, isBroken: unknown, why: string][] = [
    ['schedule', isInPool(declaration), 'it would keep its slot in the dynamic group for ever'],
    ['watch', watch, 'a task with a schedule runs by that alone; give the files a task of their own'],
    ['restart', repeats, 'a task with a schedule can be restarted only after a failure'],
    ['needs', needs.some((need) => need.restart), 'a task with a schedule does not restart with what it needs'],
    ['endsRun', endsRun, 'a task with a schedule has no final end'],
    ['essential', /^true$/i.test(String(essential)), 'the failure of a task with a schedule stops nobody'],
  ];
  return rules.flatMap(([key, isBroken, why]) => (isBroken ? [atKey(key, why)] : []));
}

function atKey(key: string, message: string): KeyProblem {
  return { ...about([key], message), part: 'key' };
}

function isInPool({ parent }: Declaration): boolean {
  return parent !== undefined && (parent.kind === 'dynamic' || isInPool(parent));
}
