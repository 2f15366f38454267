import type { Failure } from '../../group/trace.ts';
import type { RunSummary, SupervisorEvent } from '../events.ts';
import type { LogBuffer } from '../state/log-buffer.ts';
import { isCommandKind, type StatusBoard } from '../state/status.ts';
import { describe, type ExitDecision, failedBy } from './exit-decision.ts';

/** Remembers what the summary at the end of a run needs. */
export class RunHistory {
  readonly #stopped = new Set<string>();
  /** Services that exited 0 of their own accord, in that order. */
  readonly #left = new Set<string>();

  get firstToLeave(): string | undefined {
    return this.#left.values().next().value;
  }

  delete(name: string): void {
    this.#left.delete(name);
    this.#stopped.delete(name);
  }

  record(event: SupervisorEvent): void {
    // A group's restart forgives whichever of its members ended it.
    if (event.type === 'restarting' && !isCommandKind(event.kind)) this.#left.clear();
    if (event.type === 'exited' && event.kind === 'run' && !event.asked && event.code === 0) this.#left.add(event.name);
    if (event.type === 'ended' && event.asked && isCommandKind(event.kind)) this.#stopped.add(event.name);
    if (event.type === 'starting' || event.type === 'restarting' || event.type === 'watching') this.delete(event.name);
  }

  summary(
    { culprit, cause, ...decision }: ExitDecision,
    failures: readonly Failure[],
    status: StatusBoard,
    logs: LogBuffer,
  ): RunSummary {
    return {
      ...decision,
      culprit: culprit === undefined ? undefined : { name: culprit, lastLines: logs.lastLines(culprit) },
      alsoFailed: failures
        .filter((failure) => failure !== cause && !failedBy(failure.error, 'interrupted'))
        .map(describe),
      stopped: [...this.#stopped],
      neverStarted: status.members
        .filter(({ kind, state }) => isCommandKind(kind) && state === 'pending')
        .map(({ name }) => name),
    };
  }
}
