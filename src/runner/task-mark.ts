import type { Runner } from './runner.ts';

/** What a group can know of a runner before it starts it, so that `task: true` has to be said only once. */
interface TaskMark {
  /** Whether it is meant to end. */
  readonly isTask: boolean;
  /** Makes the same runner as a task. Absent if it is one already, or cannot be. */
  readonly asTask?: (() => Runner) | undefined;
}

const marks = new WeakMap<Runner, TaskMark>();

export function markTask<R extends Runner>(runner: R, mark: TaskMark): R {
  marks.set(runner, mark);
  return runner;
}

export function isTask(runner: Runner): boolean {
  return marks.get(runner)?.isTask === true;
}

/** The runner to start for a member that is a task. */
export function asTask(runner: Runner): Runner {
  return marks.get(runner)?.asTask?.() ?? runner;
}

/** `wrap(inner)`, which is a task if `inner` is, and can be made one if `inner` can. */
export function wrapKeepingMark(inner: Runner, wrap: (inner: Runner) => Runner): Runner {
  const convert = marks.get(inner)?.asTask;
  return markTask(wrap(inner), { isTask: isTask(inner), asTask: convert && (() => wrap(convert())) });
}
