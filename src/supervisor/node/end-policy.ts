import type { Clock } from '../../os/host.ts';
import { RestartLimitError } from '../../runner/backoff.ts';
import { RestartBudget } from '../../runner/restart-budget.ts';
import { type Cause, causeOf } from '../outcome/cause.ts';
import { type Node, subtree } from './node.ts';
import { type End, type Resting, SCHEDULED } from './state.ts';

const START_RETRY_STEP_MS = 1000;

/** Decides what follows an end that nobody asked for: a restart, a wait for a file change, or nothing. */
export class EndPolicy {
  readonly #node: Node;
  readonly #clock: Clock;
  #budget: RestartBudget | undefined;
  /** How many runs in a row have failed before they were ready. */
  #failedStarts = 0;

  constructor(node: Node, clock: Clock) {
    this.#node = node;
    this.#clock = clock;
  }

  /** A start that the policy did not make begins with a full budget. */
  refill(): void {
    this.#budget = undefined;
    this.#failedStarts = 0;
  }

  /** Whether the node's `restart` or `watch` is meant to deal with such an end. */
  covers(end: End): boolean {
    return this.#node.isWatched || this.#isFailedStart(end) || this.#restartsAfter(end);
  }

  decide(given: End): Resting {
    const { plan, isWatched, isOnTrial, excused } = this.#node;
    let end = given;
    this.#failedStarts = this.#isFailedStart(end) ? this.#failedStarts + 1 : 0;
    if (end.type === 'failed' && this.#failedStarts > 0) {
      const count = this.#failedStarts;
      if (count <= (plan.restart?.startRetries ?? 0)) return { is: 'backoff', end, ms: count * START_RETRY_STEP_MS };
      const inARow = count > 1 ? `, ${count} times in a row` : '';
      end = { ...end, cause: { ...end.cause, predicate: end.cause.predicate + inARow } };
    } else if (plan.restart && this.#restartsAfter(end)) {
      this.#budget ??= new RestartBudget(plan.restart);
      const ms = this.#budget.take(this.#clock.now(), this.#clock.random());
      if (ms !== undefined) return { is: 'backoff', end, ms };
      if (end.type === 'failed' || plan.restart.failAtLimit !== false)
        end = { type: 'failed', cause: budgetSpent(plan.name, this.#budget, end) };
    }
    if (this.#node.schedule) return SCHEDULED;
    if (isWatched || (isOnTrial && end.type === 'failed')) return { is: 'watching', end };
    return { is: 'ended', end: excused && end.type === 'failed' ? { ...end, type: 'excused' } : end };
  }

  /** Whether `startRetries` deals with this end, in place of the rest of the policy. */
  #isFailedStart(end: End): boolean {
    const { plan, record } = this.#node;
    if (plan.restart?.startRetries === undefined || record.readyAt !== null) return false;
    return end.type === 'failed' && !this.#isSkippedFromOutside(end.cause);
  }

  /** Starting again cannot mend a need that lies outside the group. */
  #isSkippedFromOutside({ skippedFor }: Cause): boolean {
    return skippedFor !== undefined && ![...subtree(this.#node)].some(({ name }) => name === skippedFor.subject);
  }

  #restartsAfter(end: End): boolean {
    const { on = 'never', exitCodes } = this.#node.plan.restart ?? {};
    if (on === 'never' || this.#node.pool?.isDrained) return false;
    if (end.type === 'failed' && this.#isSkippedFromOutside(end.cause)) return false;
    if (end.type === 'failed') return exitCodes?.includes(end.cause.exitCode) ?? true;
    return on === 'always' || Boolean(exitCodes?.includes(0));
  }
}

function budgetSpent(name: string, { limit, window }: RestartBudget, end: End): Cause {
  const { message } = new RestartLimitError(limit, window, undefined);
  if (end.type !== 'failed') return causeOf(name, message, 1);
  const { subject, predicate } = end.cause;
  return { ...end.cause, predicate: `${predicate}, and ${subject === name ? '' : `${name} `}has ${message}` };
}
