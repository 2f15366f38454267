import type { Clock } from '../../os/host.ts';
import { RestartLimitError } from '../../runner/backoff.ts';
import { RestartBudget } from '../../runner/restart-budget.ts';
import { type Cause, causeOf } from '../outcome/cause.ts';
import { type Node, subtree } from './node.ts';
import type { End, Resting } from './state.ts';

/** Decides what follows an end that nobody asked for: a restart, a wait for a file change, or nothing. */
export class EndPolicy {
  readonly #node: Node;
  readonly #clock: Clock;
  #budget: RestartBudget | undefined;

  constructor(node: Node, clock: Clock) {
    this.#node = node;
    this.#clock = clock;
  }

  /** A start that the policy did not make begins with a full budget. */
  refill(): void {
    this.#budget = undefined;
  }

  /** Whether the node's `restart` or `watch` is meant to deal with such an end. */
  covers(end: End): boolean {
    return this.#node.isWatched || this.#restartsAfter(end);
  }

  decide(given: End): Resting {
    const { plan, isWatched, excused } = this.#node;
    let end = given;
    if (plan.restart && this.#restartsAfter(end)) {
      this.#budget ??= new RestartBudget(plan.restart);
      const ms = this.#budget.take(this.#clock.now(), this.#clock.random());
      if (ms !== undefined) return { is: 'backoff', end, ms };
      end = { type: 'failed', cause: budgetSpent(plan.name, this.#budget, end) };
    }
    if (isWatched) return { is: 'watching', end };
    return { is: 'ended', end: excused && end.type === 'failed' ? { ...end, type: 'excused' } : end };
  }

  /** Starting again cannot mend a need that lies outside the group. */
  #isSkippedFromOutside({ skippedFor }: Cause): boolean {
    return skippedFor !== undefined && ![...subtree(this.#node)].some(({ name }) => name === skippedFor.subject);
  }

  #restartsAfter(end: End): boolean {
    const { on = 'never', exitCodes } = this.#node.plan.restart ?? {};
    if (on === 'never') return false;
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
