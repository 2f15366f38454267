import { isGroup } from '../../manifest/manifest.ts';
import type { SupervisorContext } from '../context.ts';
import type { ClaimChange, MemberEvent, Subject } from '../events.ts';
import { type Cause, causeFromError, describe } from '../outcome/cause.ts';
import type { Node } from './node.ts';
import { errorWhenStopped } from './run.ts';
import { causeIn, finalEnd, type NodeState, type Start, type Stopping } from './state.ts';
import type { NodeEvent } from './transitions.ts';

const FAILED_ON_TRIAL = {
  type: 'warning',
  message: 'it has not been ready since the reload, so the others run on; mend it and reload again',
} as const;

/** Turns a node's changes of state into events, and into the facts of its record. It decides nothing. */
export class RunReporter {
  readonly #node: Node;
  readonly #context: SupervisorContext;

  constructor(node: Node, context: SupervisorContext) {
    this.#node = node;
    this.#context = context;
  }

  /** The top has no name of its own. The claims that it holds are the root's. */
  get subject(): Subject {
    const { name, kind } = this.#node.parent ? this.#node.plan : this.#context.manifest.root;
    return { name, kind };
  }

  emit(event: MemberEvent): void {
    if (event.type === 'exited') this.#node.record.exit = event;
    if (this.#node.parent || event.type === 'claim') this.#context.events.emit({ ...event, ...this.subject });
  }

  claim(change: ClaimChange): void {
    this.#node.record.claim(change);
    this.emit(change);
  }

  ready(): void {
    const { record, plan } = this.#node;
    const time = this.#context.host.clock.time();
    record.ready(time);
    const probed = 'readyKinds' in plan && Boolean(plan.readyKinds?.length);
    this.emit({ type: 'ready', afterMs: Math.max(time - (record.startedAt ?? time), 0), probed });
  }

  report(before: NodeState, after: NodeState, event: NodeEvent): void {
    const { record } = this.#node;
    if (event.type === 'gone' && before.is === 'stopping') this.#ended(before, event.error);
    // A start that is sent back to wait has not been a run.
    if (event.type === 'block' && before.is === 'launching' && !before.start.resume) record.runs--;
    if (before.is === 'waiting' && after.is !== 'waiting') record.waitingFor = record.saidWaitingFor = undefined;
    if (after.is === 'stopping') this.#stopping(before.is === 'stopping' ? before : undefined, after);
    if (after.is === before.is) return;
    if (after.is === 'launching') this.#launched(after.start);
    if (after.is === 'starting' && isGroup(this.#node.plan)) record.spawned = true;
    if (after.is === 'ready') this.ready();
    if (after.is === 'backoff') this.emit({ type: 'restarting', inMs: after.ms });
    if (after.is === 'watching') this.emit(this.#node.isWatched ? { type: 'watching' } : FAILED_ON_TRIAL);
    if (after.is === 'ended') record.endOrder = this.#context.scheduler.nextSerial();
    if (before.is === 'backoff' && event.type === 'stop') this.emit({ type: 'ended', asked: true });
  }

  #launched({ reason, resume }: Start): void {
    const { record, name } = this.#node;
    record.begin(this.#context.host.clock.time());
    if (!resume) record.runs++;
    this.#context.logs.beginRun(name);
    this.emit({ type: 'starting', reason });
  }

  #stopping(before: Stopping | undefined, { end, hasTurn, signal }: Stopping): void {
    if (end && !before?.end && end.type !== 'done') this.emit({ type: 'ending' });
    if (!end && hasTurn && !before?.hasTurn) this.emit({ type: 'stopping', signal });
  }

  #ended(state: Stopping, given: Error | undefined): void {
    const node = this.#node;
    const { history, host, scheduler } = this.#context;
    const asked = !state.end;
    const error = asked && state.next.is !== 'waiting' ? errorWhenStopped(node, given, state.signal) : given;
    const cause = this.#failureOf(state, error);
    if (error) history.noteStopError(node, error);
    if (asked && node.pool?.failure) history.noteFailure(node, node.pool.failure);

    const words = cause?.subject === node.name ? cause.predicate : `failed with its member ${cause?.subject}`;
    const failure = cause && { error: words, exitCode: cause.exitCode };
    Object.assign(node.record, { endedAt: host.clock.time(), endOrder: scheduler.nextSerial(), asked, failure });
    const successCode = !asked && !failure && node.record.exit?.code;
    this.emit({ type: 'ended', asked, ...failure, ...(successCode && { successCode }) });
    if (node.optional) this.#sayIfGivenUp(state);
  }

  /** A policy that gives up adds its reason to the cause. No summary will show that for a node that is not essential. */
  #sayIfGivenUp(state: Stopping): void {
    const cause = causeIn(finalEnd(state));
    if (cause && cause !== causeIn(state.end))
      this.emit({ type: 'warning', message: `it is not started again: ${describe(cause)}` });
  }

  #failureOf({ end }: Stopping, error: Error | undefined): Cause | undefined {
    if (end?.type === 'failed' || end?.type === 'excused') return causeIn(end);
    return error ? causeFromError(this.#node.name, error) : this.#node.pool?.failure;
  }
}
