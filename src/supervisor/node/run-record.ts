import type { ExitStatus } from '../../os/host.ts';
import type { ClaimChange } from '../events.ts';

export interface LockStatus {
  readonly key: string;
  readonly held: boolean;
  /** Who was last known to hold it. */
  readonly holder: string | null;
  /** The fencing token, while it is held here, if the store gives one. */
  readonly token: number | null;
}

/** The facts about a node's runs that reports show. Times are in milliseconds since the epoch. */
export class RunRecord {
  /** How many runs have begun. */
  runs = 0;
  /** Whether the latest run got as far as a process, or for a group as far as starting its members. */
  spawned = false;
  startedAt: number | null = null;
  readyAt: number | null = null;
  endedAt: number | null = null;
  firstStartedAt: number | null = null;
  firstReadyAt: number | null = null;
  /** Puts the ends of different nodes in order, even within one millisecond. */
  endOrder = 0;
  /** How the latest run failed. `error` is in words that follow the node's name. */
  failure: { readonly error: string; readonly exitCode: number } | undefined;
  /** How the process of the latest run to have had one ended. */
  exit: ExitStatus | undefined;
  /** Whether the latest run ended because it was asked to. */
  asked = false;
  /** Whether the latest run was stopped with its group, once its dependants had gone. */
  stoppedInTurn = false;
  /** Whether its command was left running, because we may not signal it. */
  isAbandoned = false;
  /** Whether a readiness probe passed before the latest run had spawned, so that another process answers it. */
  hasProbedStranger = false;
  /** The node that its start is waiting for. */
  waitingFor: string | undefined;
  /** The node that its latest `blocked` event named, so that the event is not repeated. */
  saidWaitingFor: string | undefined;
  waitingForClaim = false;
  lock: LockStatus | null = null;

  constructor(lockKey: string | undefined) {
    this.resetLock(lockKey);
  }

  resetLock(lockKey: string | undefined): void {
    this.lock = lockKey === undefined ? null : { key: lockKey, held: false, holder: null, token: null };
  }

  begin(time: number): void {
    this.startedAt = time;
    this.firstStartedAt ??= time;
    this.readyAt = this.endedAt = null;
    this.failure = this.waitingFor = this.saidWaitingFor = undefined;
    this.spawned = this.asked = this.stoppedInTurn = this.waitingForClaim = false;
  }

  ready(time: number): void {
    this.readyAt = time;
    this.firstReadyAt ??= time;
  }

  claim({ claim, key, change, owner, holder, token }: ClaimChange): void {
    if (change === 'waiting' || change === 'trouble' || change === 'held') this.waitingForClaim = change !== 'held';
    if (claim === 'lock' && change !== 'trouble' && change !== 'recovered')
      this.lock = { key, held: change === 'held', holder: owner ?? holder ?? null, token: token ?? null };
  }
}
