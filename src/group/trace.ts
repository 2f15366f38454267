/** How one member of a group ended. */
export interface MemberExit {
  readonly name: string;
  /** Absent after a clean end. A nested group's is an `ErrorTrace`. */
  readonly error: Error | undefined;
  /** Whether its group had signalled it. */
  readonly asked: boolean;
  /** When it ended, on the clock of `performance.now()`. */
  readonly at: number;
}

/** A failure of a member that is not itself a group. */
export interface Failure extends MemberExit {
  readonly error: Error;
}

/** The failure of a group: every member's exit, in the order they happened. */
export class ErrorTrace extends Error {
  override readonly name = 'ErrorTrace';
  readonly exits: readonly MemberExit[];

  constructor(exits: readonly MemberExit[]) {
    super(['a member of the group failed:', ...outline(exits, '  ')].join('\n'));
    this.exits = exits;
  }

  /** Every failure at any depth, earliest first. */
  get failures(): Failure[] {
    return this.exits
      .flatMap(({ error, ...exit }) =>
        error instanceof ErrorTrace ? error.failures : error ? [{ ...exit, error }] : [],
      )
      .sort((a, b) => a.at - b.at);
  }

  /** The earliest failure of a member that had not been asked to stop, or else the earliest of all. */
  get firstCause(): Failure | undefined {
    const { failures } = this;
    return failures.find(({ asked }) => !asked) ?? failures[0];
  }
}

function outline(exits: readonly MemberExit[], indent: string): string[] {
  return exits.flatMap(({ name, error, asked }) =>
    error instanceof ErrorTrace
      ? [`${indent}${name}:`, ...outline(error.exits, `${indent}  `)]
      : [`${indent}${name}: ${error?.message ?? (asked ? 'stopped' : 'ended')}`],
  );
}

export function throwIfAnyFailed(exits: readonly MemberExit[]): void {
  if (exits.some(({ error }) => error)) throw new ErrorTrace(exits);
}
