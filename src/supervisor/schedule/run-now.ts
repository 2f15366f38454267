import type { SupervisorContext } from '../context.ts';
import type { Node } from '../node/node.ts';
import { hasRun } from '../node/state.ts';
import { requestStart } from '../order/start-requests.ts';
import { describe } from '../outcome/cause.ts';
import { type Outcome, outcomeOfStart } from '../outcome/request-outcome.ts';
import type { RunResult, TaskSchedule } from './task-schedule.ts';

/** Carries out `jann restart` for a task with a schedule. Resolves once that run is over, with any retries. */
export function runNow(node: Node, schedule: TaskSchedule, context: SupervisorContext): Promise<Outcome> {
  const { scheduler, nodes } = context;
  const earlier = schedule.result;
  const withdraw = schedule.runOnceArmed();
  const outcome = (): Outcome | undefined => {
    if (schedule.result && schedule.result !== earlier) return outcomeOf(node.name, schedule.result);
    return hasRun(node.state) || schedule.nextAt !== undefined ? undefined : outcomeOfStart(node, context);
  };
  scheduler.post(() => {
    // A run that has yet to spawn could still be left to another host, so this one takes its place.
    node.send({ type: 'block' });
    requestStart(node, { reason: 'name' });
  });
  return scheduler.until(nodes.top, outcome).finally(withdraw);
}

function outcomeOf(name: string, { failure, lastLines }: RunResult): Outcome {
  if (!failure) return { exitCode: 0, message: `${name} has finished` };
  return { exitCode: failure.exitCode || 1, message: describe(failure), lastLines };
}
