import { BadValue } from '../../../../util/parse.ts';
import type { Data } from './data.ts';
import type { Action } from './parse.ts';

/** The `$variables` of a template. Each lasts to the end of the block that declares it. */
export class Variables {
  /** From the outermost block. */
  readonly #blocks: Map<string, Data>[];

  constructor(top: Data) {
    this.#blocks = [new Map([['$', top]])];
  }

  get(name: string): Data {
    return this.#blockOf(name).get(name);
  }

  /** Gives `value` to the action's last target, and `key` to the one before it. */
  assign({ targets, declares }: Action, value: Data, key?: Data): void {
    for (const [index, name] of targets.entries()) {
      const block = declares ? this.#blocks.at(-1) : this.#blockOf(name);
      block?.set(name, index === targets.length - 1 ? value : key);
    }
  }

  /** Calls `render` in a new block. */
  within(render: () => string): string {
    this.#blocks.push(new Map());
    const text = render();
    this.#blocks.pop();
    return text;
  }

  #blockOf(name: string): Map<string, Data> {
    const block = this.#blocks.findLast((one) => one.has(name));
    if (!block) throw new BadValue('a template uses a $variable that it has not declared with :=');
    return block;
  }
}
