import type { ClaimSettings } from '../../manifest/schema/claim.ts';
import type { Schedule } from '../../manifest/schema/schedule.ts';
import type { Runner } from '../../runner/runner.ts';
import type { NodeState } from '../node/state.ts';
import type { NodeEvent } from '../node/transitions.ts';
import type { Cause } from '../outcome/cause.ts';
import type { ScheduleRecord } from './schedule-record.ts';

/** Puts a Runner inside a task's presence and the given lock. */
export type Claiming = (work: Runner, lock: ClaimSettings | undefined) => Runner;

/** How a run has turned out, once it is over with any retries. */
export interface RunResult {
  readonly failure: Cause | undefined;
  readonly lastLines: readonly string[] | undefined;
}

/** What a task with a schedule has beyond other tasks. Its controller still owns its state. */
export interface TaskSchedule {
  readonly settings: Schedule;
  readonly record: ScheduleRecord;
  /** A new object for each run. */
  readonly result: RunResult | undefined;
  /** When its next tick is. Undefined while it is stopped, or has yet to start with its group. */
  readonly nextAt: number | undefined;
  /** The tick of its latest run. One by name or by `runOnStart` has none. */
  readonly dueAt: number | undefined;
  readonly hasQueuedRun: boolean;
  /** What an event means for such a task: most starts only arm it, and no end is final. */
  translate(event: NodeEvent): NodeEvent;
  /** Call it after each change of the task's state. */
  noteChange(before: NodeState, after: NodeState, event: NodeEvent): void;
  /** The Runner of the run that is being launched. */
  guard(work: Runner, claiming: Claiming): Runner;
  /** Makes it run even if it starts only with a dormant group. Returns a function that takes that back. */
  runOnceArmed(): () => void;
}
