import { CommandError } from '../../command/error.ts';
import { UNNAMED_ROOT } from '../../manifest/manifest.ts';

/** Why a node ended. A group that is brought down by a member has that member's cause. */
export interface Cause {
  /** The node that it happened to. */
  readonly subject: string;
  /** What happened, in words that follow the subject's name. */
  readonly predicate: string;
  readonly exitCode: number;
  /** The command whose last lines explain it. */
  readonly culprit: string;
  /** Set if the subject was skipped: how the first node in the chain of needs had ended. */
  readonly skippedFor?: Cause;
  /** Earlier failures in a group that ran on without those members. */
  readonly others?: readonly Cause[];
}

export const TIMED_OUT_EXIT_CODE = 124;
export const LOCK_EXIT_CODE = 75;

export function causeOf(name: string, predicate: string, exitCode: number): Cause {
  return { subject: name, predicate, exitCode, culprit: name };
}

export function causeFromError(name: string, error: Error): Cause {
  // The lock's error is known by its name, so that a run with no lock loads no lock code.
  const exitCode = error instanceof CommandError ? error.exitCode : error.name === 'LockError' ? LOCK_EXIT_CODE : 1;
  return causeOf(name, error.message, exitCode);
}

/** The cause for `name`, which cannot start because `needed` has ended for `cause`. */
export function skipCause(name: string, needed: string, cause: Cause): Cause {
  const first = cause.skippedFor ?? cause;
  const predicate = `was skipped: ${needs(needed, first)}`;
  return { subject: name, predicate, exitCode: first.exitCode || 1, culprit: first.culprit, skippedFor: first };
}

/** "it needs db, which exited with code 3". */
export function needs(needed: string, cause: Cause): string {
  return `it needs ${needed}, ${cause.subject === needed ? `which ${cause.predicate}` : `and ${describe(cause)}`}`;
}

export function describe({ subject, predicate }: Cause): string {
  return subject === UNNAMED_ROOT ? predicate : `${subject} ${predicate}`;
}
