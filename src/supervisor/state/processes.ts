import type { ProcessTree, Usage } from '../../os/host.ts';
import type { Signal } from '../../runner/signals.ts';

/** The processes of the members that have some. */
export class Processes {
  readonly #trees = new Map<string, ProcessTree>();

  add(name: string, tree: ProcessTree): void {
    this.#trees.set(name, tree);
    void tree.gone.then(() => this.#trees.get(name) === tree && this.#trees.delete(name));
  }

  /** The pid of a member's program, while that runs. What a task has left behind does not count. */
  pidOf(name: string): number | undefined {
    const tree = this.#trees.get(name);
    return tree?.programAlive ? tree.mainPid : undefined;
  }

  /** Passes a signal to members' programs, without stopping anything. Resolves with the members that it reached. */
  async forward(signal: Signal, wanted: (name: string) => boolean = () => true): Promise<string[]> {
    const running = [...this.#trees].filter(([name, tree]) => wanted(name) && tree.programAlive);
    await Promise.all(running.map(([, tree]) => tree.notify(signal)));
    return running.map(([name]) => name);
  }

  /** By member. Empty where the system does not tell. */
  async usage(): Promise<Map<string, Usage>> {
    const entries = await Promise.all(
      [...this.#trees].map(async ([name, tree]) => [name, await tree.usage()] as const),
    );
    return new Map(entries.flatMap(([name, usage]) => (usage ? [[name, usage]] : [])));
  }
}
