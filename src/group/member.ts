import type { Runner } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { asTask, isTask } from '../runner/task-mark.ts';

export interface Member {
  readonly name: string;
  readonly runner: Runner;
  /**
   * A task is expected to end. Its clean end counts as being ready, and does not stop the other members. For a command,
   * it is enough to say so here or in its options.
   */
  readonly task?: boolean;
}

export interface GroupOptions {
  /** Sent to the others when a member ends unasked. With `none` they run on. */
  readonly terminationSignal?: Signal | 'none';
}

export class DuplicateNamesError extends Error {
  override readonly name = 'DuplicateNamesError';
  readonly names: readonly string[];

  constructor(names: readonly string[]) {
    super(`duplicate member names: ${names.join(', ')}`);
    this.names = names;
  }
}

/** A member whose `task` and whose runner agree, whichever of them was told that it is a task. */
export function settleTask({ name, runner, task = isTask(runner) }: Member): Required<Member> {
  return { name, runner: task ? asTask(runner) : runner, task };
}

export function refuseDuplicateNames(members: readonly Member[]): void {
  const seen = new Set<string>();
  const duplicates = new Set<string>();
  for (const { name } of members) (seen.has(name) ? duplicates : seen).add(name);
  if (duplicates.size > 0) throw new DuplicateNamesError([...duplicates]);
}
