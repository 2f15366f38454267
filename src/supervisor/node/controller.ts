import { isDeepStrictEqual } from 'node:util';
import { isGroup, type ManifestNode } from '../../manifest/manifest.ts';
import type { Signal } from '../../runner/signals.ts';
import type { SupervisorContext } from '../context.ts';
import type { MemberEvent } from '../events.ts';
import { obstacleTo } from '../order/start-order.ts';
import { activeDependants, startWhatItNeeds } from '../order/start-requests.ts';
import { causeOf, TIMED_OUT_EXIT_CODE } from '../outcome/cause.ts';
import { scheduleFor } from '../schedule/scheduled-task.ts';
import type { TaskSchedule } from '../schedule/task-schedule.ts';
import { EndPolicy } from './end-policy.ts';
import { endRunIfListed } from './ends-run.ts';
import { FileWatch } from './file-watch.ts';
import {
  reactToEnd,
  resetMembers,
  spawnsInListedOrder,
  startMembers,
  stopMembers,
  terminationSignal,
} from './group-rules.ts';
import { isInPool, type Node, type Pool, subtree } from './node.ts';
import { Run } from './run.ts';
import { runListener } from './run-listener.ts';
import { RunRecord } from './run-record.ts';
import { RunReporter } from './run-reporter.ts';
import {
  DONE,
  destination,
  type End,
  finalEnd,
  isRunning,
  latestEnd,
  type NodeState,
  PENDING,
  type Start,
  type Stopping,
} from './state.ts';
import { type NodeEvent, transition } from './transitions.ts';

/** Owns the state of one node. Each event goes through the table in transitions.ts, and this does what follows. */
export class Controller implements Node {
  readonly name: string;
  plan: ManifestNode;
  readonly parent: Controller | undefined;
  readonly depth: number;
  readonly members: Set<Node> = new Set();
  optional: boolean;
  isHeld = false;
  isOnTrial = false;
  readonly submitted: boolean;
  readonly record: RunRecord;
  pool: Pool | undefined;
  schedule: TaskSchedule | undefined;
  state: NodeState = PENDING;
  enabled: boolean;
  hasSettled = false;
  deferredStart: Start | undefined;

  readonly #context: SupervisorContext;
  readonly #policy: EndPolicy;
  readonly #reporter: RunReporter;
  #start: Start = { reason: 'first' };
  #run: Run | undefined;
  #watch: FileWatch | undefined;
  /** Cancels the timer of the present state: a task's timeout, or the pause before a restart. */
  #cancelTimer: (() => void) | undefined;

  constructor(plan: ManifestNode, parent: Controller | undefined, context: SupervisorContext, submitted: boolean) {
    this.name = plan.name;
    this.plan = plan;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.optional = !plan.essential || Boolean(parent?.optional);
    this.submitted = submitted;
    this.record = new RunRecord(plan.lock?.key);
    this.enabled = plan.autostart;
    this.#context = context;
    this.#policy = new EndPolicy(this, context.host.clock);
    this.#reporter = new RunReporter(this, context);
    this.schedule = scheduleFor(this, context);
  }

  get excused(): boolean {
    return this.#start.excused === true;
  }

  get isWatched(): boolean {
    return this.#context.watchesFiles && !isGroup(this.plan) && this.plan.watch !== undefined;
  }

  send(given: NodeEvent): void {
    const { scheduler, nodes } = this.#context;
    if (given.type === 'start') {
      this.enabled = true;
      scheduler.post(() => startWhatItNeeds(this, given.start, nodes));
    }
    const event = this.schedule?.translate(given) ?? given;
    if (event.type === 'stop' && event.next.is === 'stopped' && event.next.byName)
      this.enabled = this.plan.autostart || activeDependants(this, nodes).length > 0;
    const before = this.state;
    const after = transition(before, event);
    if (after === before) return;
    this.state = after;
    // A task that waits for its turn to stop is still at work, so its timeout holds until then.
    if (after.is === 'stopping' ? after.hasTurn : after.is !== before.is) this.#cancelTimer?.();
    this.#reporter.report(before, after, event);
    this.schedule?.noteChange(before, after, event);
    this.#enter(before, after, event);
    scheduler.changed(this, isSetback(this, after));
    const end = finalEnd(after);
    if (end && end !== finalEnd(before) && this.parent) {
      // No policy is asked about an end during its group's stop, but one that it would have taken is not final.
      if (before.is !== 'stopping' || !this.#policy.covers(end)) endRunIfListed(this, end, nodes.top);
      reactToEnd(this.parent, this, end);
    }
    if (after.is === 'ended') nodes.noteEnded(this);
  }

  end(end: End, urgent = false): void {
    const { plan, state } = this;
    if (state.is === 'stopping' && end.type === 'failed' && !this.#policy.covers(end))
      this.#context.history.noteFailure(this, end.cause);
    const own = terminationSignal(this);
    const signal = own === 'none' || urgent ? 'SIGTERM' : own;
    // What is left of a command is cleared at once. A group's members wait for its dependants, like any that stop.
    const hasTurn = urgent || !isGroup(plan);
    this.send({ type: 'end', end, decide: () => this.#policy.decide(end), signal, hasTurn, urgent });
  }

  reset(keepSettled: boolean): void {
    this.hasSettled &&= keepSettled;
    this.record.spawned = false;
    this.deferredStart = undefined;
    this.send({ type: 'reset' });
    resetMembers(this, keepSettled);
  }

  setEnabled(enabled: boolean): void {
    this.enabled = enabled;
  }

  hold(isHeld: boolean): void {
    this.isHeld = isHeld;
    this.#context.scheduler.changed(this, true);
  }

  replan(plan: ManifestNode): void {
    const before = this.plan;
    this.plan = plan;
    const wasOptional = this.optional;
    this.optional = !plan.essential || Boolean(this.parent?.optional);
    // An optional node has settled once it has ended or stopped. An essential one has to have been ready.
    if (this.optional) this.hasSettled ||= isOver(this.state);
    else if (wasOptional) this.hasSettled &&= this.record.firstReadyAt !== null || this.state.is === 'scheduled';
    if (plan.lock?.key !== before.lock?.key) this.record.resetLock(plan.lock?.key);
    if (!isDeepStrictEqual(plan.restart, before.restart)) this.#policy.refill();
    this.pool?.resize();
    this.schedule = scheduleFor(this, this.#context);
    this.#context.scheduler.changed(this, true);
  }

  withdrawExcuse(): void {
    this.#start = { ...this.#start, excused: false };
  }

  defer(start: Start): void {
    this.deferredStart = start;
    this.send({ type: 'reset' });
  }

  escalate(signal: Signal): void {
    const { state, plan } = this;
    if (state.is === 'stopping' && state.hasTurn && !isGroup(plan)) this.#run?.signal(signal);
    else if (signal === 'SIGKILL') this.send({ type: 'turn', signal });
    for (const member of [...this.members]) member.escalate(signal);
  }

  close(): void {
    if (isGroup(this.plan)) this.#run?.close();
  }

  emit(event: MemberEvent): void {
    this.#reporter.emit(event);
  }

  #enter(before: NodeState, state: NodeState, event: NodeEvent): void {
    const { is } = state;
    // A pool with `close` that is stopped by a service's exit 0 is done, although it has never been ready.
    const isDone = is === 'ended' && state.end.type === 'done' && this.pool !== undefined;
    if (is === 'ready' || is === 'scheduled' || isDone || (this.optional && isOver(state))) this.hasSettled = true;
    if (is === 'ready') this.isOnTrial = false;
    if (is === 'waiting') this.#wait(state.start);
    else if (is === 'launching') this.#launch();
    else if (is === 'starting') this.#spawned();
    else if (is === 'ready') this.#endIfItEndsTheRun();
    else if (is === 'stopping') this.#stop(before, state, event);
    else if (is === 'backoff') this.#pause(state.ms, state.end);
    else if (is === 'pending' || is === 'stopped' || is === 'ended') this.#rest();
  }

  #rest(): void {
    this.#watch?.close();
    this.#watch = undefined;
    this.parent?.pool?.release(this);
  }

  #wait(start: Start): void {
    this.#start = start;
    this.isOnTrial ||= start.reason === 'reload' && !start.resume && !this.optional && !isInPool(this);
    if (start.excused) this.#context.nodes.hasHadRerun = true;
    this.deferredStart = undefined;
    if (start.reason !== 'policy' || start.withGroup) this.#policy.refill();
    if (start.resume) return;
    resetMembers(this);
    this.pool?.begin();
  }

  #launch(): void {
    const { plan } = this;
    const { scheduler } = this.#context;
    if (this.isWatched && !isGroup(plan) && plan.watch) {
      this.#watch ??= new FileWatch(plan.watch, this.#context, {
        changed: (path) => scheduler.post(() => this.#fileChanged(path)),
        warn: (message) => this.emit({ type: 'warning', message }),
      });
    }
    const listener = runListener(this, this.#reporter, scheduler, {
      terminate: (end) => this.#terminate(end),
      finishedWhileStopping: () => this.#finishedWhileStopping(),
      runGone: () => {
        this.#run = undefined;
      },
    });
    this.#run = new Run(this, this.#context, listener);
    this.#run.start(this.parent ? this.parent.#run : undefined, this.#watch?.opened);
  }

  #spawned(): void {
    const { plan } = this;
    this.#context.nodes.noteSpawn(this, this.#start);
    this.#watch?.noteSpawn();
    startMembers(this, this.#start);
    if (spawnsInListedOrder(this)) this.#context.scheduler.reviewAhead(this.members);
    if (isGroup(plan) || plan.timeout === undefined) return;
    const cause = causeOf(this.name, `timed out after ${plan.timeout / 1000}s`, TIMED_OUT_EXIT_CODE);
    this.#after(plan.timeout, () => this.#terminate({ type: 'failed', cause }));
  }

  /**
   * Ends a task with `endsRun: exit` as soon as it has finished. It does not stay for leftovers or a teardown, so nothing
   * that needs it gets to start.
   */
  #endIfItEndsTheRun(): void {
    const { plan } = this;
    if (plan.kind !== 'task' || !plan.endsRun?.includes('exit') || this.#policy.covers(DONE)) return;
    this.#context.scheduler.post(() => this.state.is === 'ready' && this.#terminate(DONE));
  }

  #stop(before: NodeState, state: Stopping, { type }: NodeEvent): void {
    const earlier = before.is === 'stopping' ? before : undefined;
    if (!earlier) stopMembers(this, state);
    if (state.urgent && !earlier?.urgent) for (const node of subtree(this)) this.#context.scheduler.review(node);
    // A command that is ending by itself is being stopped by its runner, or by its lock.
    if (state.hasTurn && !earlier?.hasTurn && type !== 'end' && !isGroup(this.plan)) this.#run?.signal(state.signal);
  }

  #pause(ms: number, end: End): void {
    if (end.type !== 'done') resetMembers(this);
    const start: Start = { reason: 'policy', excused: this.excused && end.type === 'failed' };
    this.#after(ms, () => this.send({ type: 'start', start }));
  }

  #after(ms: number, change: () => void): void {
    const { host, scheduler } = this.#context;
    this.#cancelTimer = host.clock.after(ms, () => scheduler.post(change));
  }

  /** Ends a command for a reason that its runner does not know of. */
  #terminate(end: End): void {
    this.end(end);
    this.#run?.signal('SIGTERM');
  }

  #finishedWhileStopping(): void {
    this.hasSettled = true;
    this.#cancelTimer?.();
    this.#reporter.ready();
    // Its state is the same, but the tree may be ready now.
    this.#context.scheduler.changed(this, false);
  }

  #fileChanged(path: string): void {
    const { is } = destination(this.state);
    if (!isRunning(this.state) && is !== 'watching' && is !== 'backoff') return;
    // Such a start would end in a skip, so that saving a file could stop the run.
    const obstacle = obstacleTo(this, this.#context.nodes);
    if (obstacle) {
      this.emit({ type: 'warning', message: `it is not started again for the change to its files: ${obstacle}` });
      return;
    }
    this.emit({ type: 'changed', path });
    this.send({ type: 'start', start: { reason: 'watch' } });
  }
}

/** Whether a run has ended or been stopped, and nothing of it is left. By then its end has been reported. */
function isOver(state: NodeState): boolean {
  return state.is === 'stopped' || (state.is !== 'stopping' && latestEnd(state) !== undefined);
}

/** Whether the change may block a start that has been let through, or make one that is waiting impossible. */
function isSetback(node: Node, state: NodeState): boolean {
  if (state.is === 'launching') return node.optional;
  if (isRunning(state)) return false;
  // Even a clean end is a setback if a member below has failed: that member can no longer come back with its group.
  return latestEnd(state)?.type !== 'done' || [...subtree(node)].some((one) => latestEnd(one.state)?.type !== 'done');
}
