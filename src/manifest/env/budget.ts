import { LIMITS } from '../limits.ts';

/** Each suggestion searches the names of all variables. */
const MOST_SUGGESTIONS = 50;
const CHARACTERS_PER_VALUE = 16;
/** An error takes about as long to make as this many values take to read. */
const ERROR_COST = 20;

/** The tree is too large to go on reading. */
export class OverBudgetError extends Error {
  constructor() {
    super(
      'with variables expanded, and replicas and env files counted for each use, there are more values to read than ' +
        `the limit of ${LIMITS.expandedValues}`,
    );
  }
}

/** Bounds the work of one reading of a spec, which replicas, env files and variables can each multiply. */
export class Budget {
  #spent = 0;
  #suggestions = 0;

  get spent(): number {
    return this.#spent;
  }

  spend(values: number): void {
    this.#spent += values;
    this.expect(0);
  }

  /** Spends one value for a string, and more for a long one. */
  spendOn(text: string): void {
    this.spend(1 + Math.floor(text.length / CHARACTERS_PER_VALUE));
  }

  /** Never throws, so that the error itself can be reported. The next value to be read does. */
  spendOnError(): void {
    this.#spent += ERROR_COST;
  }

  /** Throws now if spending this much more would. */
  expect(values: number): void {
    if (this.#spent + values > LIMITS.expandedValues) throw new OverBudgetError();
  }

  maySuggest(): boolean {
    return this.#suggestions++ < MOST_SUGGESTIONS;
  }
}
