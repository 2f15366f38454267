/** Bytes to reserve. Reservations are promises between members, not limits that anything enforces. */
export interface Resources {
  readonly memory?: number | undefined;
  readonly disk?: number | undefined;
}

/** `allocated + remaining = total`, which is `Infinity` where there is no limit. */
export interface Balance {
  readonly total: number;
  readonly allocated: number;
  readonly remaining: number;
}

export type Dimension = 'memory' | 'disk' | 'slots';
export type Capacity = Readonly<Record<Dimension, Balance>>;

const DIMENSIONS: readonly Dimension[] = ['memory', 'disk', 'slots'];

export class NeverFitsError extends Error {
  override readonly name = 'NeverFitsError';

  constructor(member: string, dimension: Dimension, needed: number, total: number) {
    super(`${member} can never fit: it needs ${needed} bytes of ${dimension}, and the group has ${total} in all`);
  }
}

/** What a dynamic group has, and how much of it is promised to members. Each member also takes one slot. */
export class Ledger {
  #totals: Readonly<Record<Dimension, number>>;
  readonly #allocated: Record<Dimension, number> = { memory: 0, disk: 0, slots: 0 };

  constructor(totals: Record<Dimension, number>) {
    this.#totals = totals;
  }

  get capacity(): Capacity {
    const balance = (dimension: Dimension): Balance => {
      const [total, allocated] = [this.#totals[dimension], this.#allocated[dimension]];
      return { total, allocated, remaining: Math.max(total - allocated, 0) };
    };
    return { memory: balance('memory'), disk: balance('disk'), slots: balance('slots') };
  }

  /** What is reserved stays so, even if that is more than the new totals. */
  resize(totals: Record<Dimension, number>): void {
    this.#totals = totals;
  }

  /** Why `resources` could not be reserved even in an empty group, if so. */
  objection(member: string, resources: Resources): Error | undefined {
    for (const dimension of DIMENSIONS) {
      const needed = need(resources, dimension);
      if (!Number.isSafeInteger(needed) || needed < 0)
        return new RangeError(`${dimension} must be a whole number of bytes, not ${needed}`);
      if (needed > this.#totals[dimension])
        return new NeverFitsError(member, dimension, needed, this.#totals[dimension]);
    }
    return undefined;
  }

  /** Reserves all of `resources` or nothing. Returns the function that gives them back, if they fitted. */
  reserve(resources: Resources): (() => void) | undefined {
    const needs = DIMENSIONS.map((dimension) => [dimension, need(resources, dimension)] as const);
    if (needs.some(([dimension, needed]) => this.#allocated[dimension] + needed > this.#totals[dimension]))
      return undefined;
    const book = (sign: number): void => {
      for (const [dimension, needed] of needs) this.#allocated[dimension] += sign * needed;
    };
    book(1);
    return () => book(-1);
  }
}

function need(resources: Resources, dimension: Dimension): number {
  return dimension === 'slots' ? 1 : (resources[dimension] ?? 0);
}
