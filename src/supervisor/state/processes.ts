import type { Family } from '../../os/tree/process-tree.ts';
import type { Usage } from '../../os/tree/usage.ts';
import type { Signal } from '../../runner/signals.ts';

/** The processes of the members that have some. */
export class Processes {
  readonly #families = new Map<string, Family>();

  add(name: string, family: Family): void {
    this.#families.set(name, family);
    void family.gone.then(() => this.#families.get(name) === family && this.#families.delete(name));
  }

  /** Passes a signal to members' programs, without stopping anything. Resolves with the members that it reached. */
  async forward(signal: Signal, wanted: (name: string) => boolean = () => true): Promise<string[]> {
    const running = [...this.#families].filter(([name, family]) => wanted(name) && family.leaderAlive);
    await Promise.all(running.map(([, family]) => family.notify(signal)));
    return running.map(([name]) => name);
  }

  /** By member. Empty where the system does not tell. */
  async usage(): Promise<Map<string, Usage>> {
    const entries = await Promise.all(
      [...this.#families].map(async ([name, family]) => [name, await family.usage()] as const),
    );
    return new Map(entries.flatMap(([name, usage]) => (usage ? [[name, usage]] : [])));
  }
}
