import { scheduleOf } from '../../manifest/manifest.ts';
import type { Schedule } from '../../manifest/schema/schedule.ts';
import type { Runner } from '../../runner/runner.ts';
import type { SupervisorContext } from '../context.ts';
import { type Node, selfAndAncestors } from '../node/node.ts';
import { causeIn, destination, type NodeState } from '../node/state.ts';
import type { NodeEvent } from '../node/transitions.ts';
import { type Cause, causeOf, LOCK_EXIT_CODE } from '../outcome/cause.ts';
import { Marker } from './marker.ts';
import { sayMissedByAll, sayMissedHere } from './missed.ts';
import { ScheduleRecord } from './schedule-record.ts';
import type { Claiming, RunResult, TaskSchedule } from './task-schedule.ts';
import { type Gate, oncePerTick, type Tick, unlessBusy } from './tick-gate.ts';
import { TickTimer, ticksOf } from './tick-timer.ts';

/** A run that is to be made. One by name or by `runOnStart` has no tick. */
interface Request {
  readonly reason: 'schedule' | 'name';
  readonly tick?: Tick;
}

/** For the node's present plan. What it had under an earlier one goes on, with the new settings. */
export function scheduleFor(node: Node, context: SupervisorContext): TaskSchedule | undefined {
  const settings = scheduleOf(node.plan);
  return settings && Object.assign(node.schedule ?? new ScheduledTask(node, settings, context), { settings });
}

class ScheduledTask implements TaskSchedule {
  readonly record: ScheduleRecord = new ScheduleRecord();
  result: RunResult | undefined;
  settings: Schedule;
  readonly #node: Node;
  readonly #context: SupervisorContext;
  readonly #timer: TickTimer;
  #tick: Tick | undefined;
  /** The run that follows as soon as the task is idle. */
  #queued: Request | undefined;
  #stopLooking: (() => void) | undefined;

  constructor(node: Node, settings: Schedule, context: SupervisorContext) {
    this.#node = node;
    this.#context = context;
    this.settings = settings;
    this.#timer = new TickTimer(context.host.clock, {
      tick: (due) => context.scheduler.post(() => this.#onTick({ due })),
      warn: (message) => node.emit({ type: 'warning', message }),
    });
  }

  get nextAt(): number | undefined {
    return this.#timer.isRunning ? this.#timer.due : undefined;
  }

  get dueAt(): number | undefined {
    return this.#tick?.due;
  }

  get hasQueuedRun(): boolean {
    return this.#queued !== undefined;
  }

  translate(event: NodeEvent): NodeEvent {
    if (event.type === 'skip' || event.type === 'end') return { ...event, isScheduled: true };
    if (event.type !== 'start') return event;
    const { reason, withGroup } = event.start;
    return !withGroup && ['schedule', 'name', 'policy'].includes(reason) ? event : { type: 'arm' };
  }

  runOnceArmed(): () => void {
    const request = { reason: 'name' } as const;
    if (!this.#timer.isRunning) this.#queued = request;
    return () => {
      if (this.#queued === request) this.#queued = undefined;
    };
  }

  noteChange(before: NodeState, after: NodeState, event: NodeEvent): void {
    if (event.type === 'gone') this.record.noteRun(this.#node.record, this.#tick?.due ?? null);
    if (event.type === 'skip') this.#noteUnmetNeed(causeIn(event.end));
    if (['pending', 'stopped', 'ended'].includes(destination(after).is)) {
      if (this.#timer.isRunning) this.#disarm(before);
      return;
    }
    if (event.type === 'arm' || !this.#timer.isRunning) this.#arm(event.type === 'arm');
    if (after.is === 'waiting' && before.is !== 'waiting' && after.start.reason === 'policy') this.record.retries++;
    if (after.is === 'waiting' && after.start.reason === 'name') this.#tick = undefined;
    if (event.type === 'start' && this.#queued?.reason === event.start.reason && !this.#queued.tick)
      this.#queued = undefined;
    if (after.is === 'scheduled' && before.is === 'stopping' && before.end)
      this.#conclude(causeIn(before.end) ?? this.#whyNotRun());
    if (this.#queued && isIdle(after)) this.#context.scheduler.post(() => this.#startQueued());
  }

  guard(work: Runner, claiming: Claiming): Runner {
    const { plan, state } = this.#node;
    const { lock } = plan;
    const reason = state.is === 'launching' ? state.start.reason : undefined;
    const marker = this.#marker();
    if (!marker || reason === 'name') return claiming(work, lock);
    const gate: Gate = {
      marker,
      tick: () => this.#tick,
      leave: (why) => this.#context.scheduler.post(() => this.#skip(this.#tick, why, true)),
      warn: (message) => this.#node.emit({ type: 'warning', message }),
    };
    if (!lock) return claiming(oncePerTick(work, gate), lock);
    const waits = this.settings.overlap === 'queue' || reason === 'policy';
    return unlessBusy(claiming(oncePerTick(work, gate), { ...lock, wait: lock.wait ?? (waits ? undefined : 0) }), gate);
  }

  /** The marker beside its own lock, or else beside that of the nearest group that has one. */
  #marker(): Marker | undefined {
    const lock = [...selfAndAncestors(this.#node)].find(({ plan }) => plan.lock)?.plan.lock;
    return lock && new Marker(lock, this.#node.name, this.#context.stores);
  }

  #arm(withGroup: boolean): void {
    const [node, context, next] = [this.#node, this.#context, ticksOf(this.settings)];
    const marker = node.plan.lock ? undefined : this.#marker();
    this.#stopLooking?.();
    if (withGroup && marker) this.#stopLooking = sayMissedByAll(node, marker, next, context);
    else if (withGroup) sayMissedHere(node, this.#timer.due, next, context);
    this.#timer.start(next);
    node.emit({ type: 'scheduled', nextAt: this.#timer.due ?? 0 });
    if (withGroup && this.settings.runOnStart) this.#queued ??= { reason: 'schedule' };
  }

  #disarm(before: NodeState): void {
    this.#timer.stop();
    this.#stopLooking?.();
    const unspawned = 'start' in before && before.start.reason === 'schedule' ? this.#tick : undefined;
    for (const tick of [unspawned, this.#queued?.tick]) if (tick) this.#skip(tick, 'it was stopped first');
    this.#queued = undefined;
  }

  #onTick(tick: Tick): void {
    const { state, record } = this.#node;
    if (!this.#timer.isRunning) return;
    const isHeldBack = state.is === 'waiting' || (state.is === 'launching' && record.waitingForClaim);
    if (isHeldBack && this.#tick) {
      const reason = `it was still waiting for ${record.waitingFor ?? 'its claim'} when the next fell due`;
      this.#skip(this.#tick, reason, state.is === 'launching');
      this.#tick = tick;
    } else if (isIdle(state) || this.settings.overlap === 'queue') {
      if (this.#queued) this.#skip(this.#queued.tick, 'a later one has taken its place in the queue');
      this.#queued = { reason: 'schedule', tick };
      this.#startQueued();
    } else this.#skip(tick, 'the last run is not over');
  }

  #startQueued(): void {
    const request = this.#queued;
    if (!request || !isIdle(this.#node.state)) return;
    this.#queued = undefined;
    this.#tick = request.tick;
    this.#node.send({ type: 'start', start: { reason: request.reason } });
  }

  #skip(tick: Tick | undefined, reason: string, elsewhere = false): void {
    this.record.noteSkip(tick?.due ?? null, reason);
    this.#node.emit({ type: 'run-skipped', dueAt: tick?.due, reason, elsewhere });
  }

  #noteUnmetNeed(cause: Cause | undefined): void {
    const { predicate: error = '', exitCode = 1 } = cause ?? {};
    const [dueAt, endedAt] = [this.#tick?.due ?? null, this.#context.host.clock.time()];
    this.record.noteSkip(dueAt, `it ${error}`);
    this.record.lastRun = { outcome: 'skipped', dueAt, startedAt: null, endedAt, exitCode, error };
    this.#conclude(cause);
  }

  #whyNotRun(): Cause | undefined {
    const { name, record } = this.#node;
    return record.spawned ? undefined : causeOf(name, `was skipped: ${this.record.lastSkip?.reason}`, LOCK_EXIT_CODE);
  }

  #conclude(failure: Cause | undefined): void {
    const lastLines = failure && this.#context.logs.lastLines(failure.culprit);
    this.result = { failure, lastLines };
  }
}

/** A tick need not wait out the pause before a retry: it takes the retry's place. */
function isIdle({ is }: NodeState): boolean {
  return is === 'scheduled' || is === 'backoff';
}
