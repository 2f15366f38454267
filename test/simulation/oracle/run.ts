const DEFAULT_STOP_TIMEOUT_MS = 10_000;

/** One run of a command, as the process table and the probes show it. */
export class Run {
  leaderAlive = true;
  gone = false;
  /** Whether its `stop.run` is running. */
  stopCommandAlive = false;
  liveMisses = 0;
  /** Each of these is the fact that made it so: its first signal or stop command, SIGKILL, and an end of its own. */
  asked;
  killed;
  ended;
  /** How its first process ended: its code, or 128 + the signal. */
  exitCode;
  /** The fact of its last process's exit. */
  wentAt;
  /** Whether it is a task that exited 0 unasked, and whether it was asked to stop while still at work. */
  finished = false;
  cutShort = false;
  /** Whether its teardown is no longer due, and whether its group has failed and will run it again. */
  teardownDropped = false;
  outdated = false;

  constructor(member, spawn) {
    Object.assign(this, { member, spawn, keys: member.keys });
  }

  /** Whether it is at work: it has neither ended nor been asked to. */
  get working() {
    return !this.asked && !this.ended;
  }

  /** Whether its program is still there. A daemon lives on in its descendants. */
  get alive() {
    return this.keys.daemon ? !this.gone : this.leaderAlive;
  }

  get hasProcess() {
    return !this.gone || this.stopCommandAlive;
  }

  get owesTeardown() {
    return Boolean(this.finished && this.keys.stop?.run && !this.asked && !this.teardownDropped);
  }

  /** Whether a stop still has something to do for it. */
  get present() {
    return this.hasProcess || this.owesTeardown;
  }

  get killTime() {
    return this.asked ? this.asked.time + (this.keys.stop?.timeout ?? DEFAULT_STOP_TIMEOUT_MS) : Infinity;
  }

  /** One that exits in the very instant of its stop timeout may count as killed. */
  get mayBeKilled() {
    return this.killed !== undefined || this.wentAt?.time >= this.killTime;
  }

  /** When it has to have finished or become ready, if there is such a limit. */
  get deadline() {
    const { timeout, ready } = this.keys;
    return this.spawn.time + (timeout ?? (ready ? (ready.delay ?? 0) + ready.timeout : Infinity));
  }

  /** Whether its readiness probe may have passed by `now`, or by its end if that came first. */
  mayHavePassed(now) {
    return this.#passedAt() <= this.#cutOff(now);
  }

  /** The same beyond doubt: timers that are due in this very instant may not have fired yet. */
  hasPassed(now) {
    const { ready } = this.keys;
    const byTimer = ready?.kind === 'uptime' || (ready?.kind === 'log' && ready.delay);
    return byTimer ? this.#passedAt() < this.#cutOff(now) : this.mayHavePassed(now);
  }

  #passedAt() {
    const { kind, uptime, delay = 0 } = this.keys.ready ?? {};
    if (this.keys.daemon && !this.forked) return Infinity;
    if (!kind) return this.spawn.time;
    if (kind === 'uptime') return this.spawn.time + Math.max(uptime, delay);
    return Math.max(this.probePassedAt ?? Infinity, this.spawn.time + delay);
  }

  #cutOff(now) {
    return Math.min(now, this.asked?.time ?? now, this.ended?.time ?? now);
  }
}
