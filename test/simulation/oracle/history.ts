import { Tree } from './tree.ts';

export const RUNNING = ['starting', 'ready', 'degraded'];

/** A call to a store that does not answer is given up after this long. */
export const LONGEST_STORE_CALL_MS = 5000;

export class Violation extends Error {
  /** `rule` is short and fixed, so that shrinking can tell one fault from another. */
  constructor(rule, detail) {
    super(`${rule}: ${detail}`);
    this.rule = rule;
  }
}

/**
 * What the oracle knows at one point of a run's log.
 *
 * A *moment* is one timer or step with all that follows from it before the supervisor is idle again. In a *crowded*
 * moment several steps came at once, so the supervisor may have acted on one before it heard of the next.
 *
 * An *end* is a node's end that nobody asked for: `{ member, fact, failed, codes }`, where `failed` is undefined if it
 * could be either. An *order* is a reason for all runs within its `scope` to stop: `{ scope, why, fact, binding }`.
 * One that is not `binding` allows the stop without demanding it.
 */
export class History {
  now = 0;
  moment;
  /** Every run, by pid. */
  runs = new Map();
  ends = [];
  orders = [];
  /** Control requests and signals, by id. */
  requests = new Map();
  /** The members of the latest status report, by name. */
  status = new Map();
  /** The order that surely began the stop of the whole run, and the ends that may have done so before it. */
  lastStop;
  suspects;
  wasReady = false;
  /** How many SIGINTs have come, and whether the SIGKILL that follows a second one has. */
  interrupts = 0;
  hurried = false;
  storeSilentUntil = -Infinity;
  /** Whether the store has ever been down or silent. */
  hasStoreFailed = false;
  /** How far the wall clock has been set forward in all, and whether it has been set at all. */
  clockOffset = 0;
  hasJumped = false;
  /** The interesting cases that this run has reached. */
  reached = new Set();

  constructor(scenario) {
    this.mode = scenario.mode;
    this.isInit = scenario.init !== undefined;
    this.tree = new Tree(scenario);
  }

  /** Whether somebody waits for the tree to be ready for the first time, so that the run fails if it cannot be. */
  get awaited() {
    return this.mode === 'command' ? !this.tree.command.run : this.mode === 'detached' && !this.wasReady;
  }

  /** The runs within `scope` that a stop would still have to deal with. */
  presentIn(scope) {
    return [...this.runs.values()].filter((run) => run.present && scope.contains(run.member));
  }

  hasProgramIn(scope) {
    return this.presentIn(scope).some((run) => run.alive && !run.ended);
  }

  /** The ends that nothing has made up for, as a new start does. */
  get standingEnds() {
    return this.ends.filter(({ lapsed }) => !lapsed);
  }

  /** Notes that `fact` has made up for those of the ends before it that pass `test`. */
  lapse(fact, test) {
    const { isJob } = this.tree.get(fact.name);
    for (const end of this.ends)
      if (end.fact.index < fact.index && test(end) && !(isJob && end.countedByPool)) end.lapsed = true;
  }

  /** The runs that `order` applies to, and that are not gone yet. */
  leftBy(order) {
    return this.presentIn(order.scope).filter(({ spawn }) => spawn.index < order.fact.index);
  }

  /** A running group that has a member down is shown as waiting for it. Here that is `degraded`. */
  stateOf(member) {
    const { state, waitingFor } = this.status.get(member.name) ?? {};
    return state === 'waiting' && member.members.some(({ name }) => name === waitingFor) ? 'degraded' : state;
  }

  /** Whether a claim of a node within `scope` is being given back to a store that does not answer. */
  waitsForStore(scope) {
    return this.now <= this.storeSilentUntil && scope.all.some(({ keys }) => keys.lock || keys.presence);
  }

  check(holds, rule, detail) {
    if (!holds) throw new Violation(rule, typeof detail === 'function' ? detail() : detail);
  }
}
