import type { Deadline } from './deadline.ts';
import { HelperKeeper, type HelperSource } from './helper-keeper.ts';

/** The guardian's entry for one child. */
export interface GuardianEntry {
  /** Sets the pid, or minus the process group, to kill. Without one, processes are found by their mark alone. */
  setTarget(target: number | undefined): void;
  release(): void;
}

/** Starts and instructs the helper process that kills our children if we die, or if a deadline passes. */
export class Guardian {
  /** What the helper has been told, by slot, so that a replacement can be told again. */
  readonly #slots: (string | undefined)[] = [];
  readonly #freeSlots: number[] = [];
  readonly #deadlines = new Map<Deadline, { readonly id: number; entries: number; readonly unsubscribe: () => void }>();
  #lastDeadlineId = 0;
  readonly #keeper: HelperKeeper;

  constructor(source: HelperSource) {
    this.#keeper = new HelperKeeper(source, () => this.#slots.join('') + this.#timerLine());
  }

  /** Call it before starting the child, so that the child can be found by its mark from the moment it exists. */
  watch(mark: string, deadlines: readonly Deadline[] = []): GuardianEntry {
    this.#keeper.keepRunning();
    const slot = this.#freeSlots.pop() ?? this.#slots.push(undefined) - 1;
    const ids = deadlines.map((deadline) => this.#holdDeadline(deadline));
    // The helper's timer is a subshell with a copy of the entries, so it is restarted when one with a deadline changes.
    const update = (line: string): void => this.#keeper.tell(line + (ids.length > 0 ? this.#timerLine() : ''));
    const setTarget = (target: number | undefined): void => {
      const line = `watch ${[slot, target ?? '.', mark, ...ids].join(' ')}\n`;
      if (this.#slots[slot] === line) return;
      this.#slots[slot] = line;
      update(line);
    };
    if (ids.length > 0) setTarget(undefined);
    return {
      setTarget,
      release: () => {
        this.#slots[slot] = undefined;
        this.#freeSlots.push(slot);
        for (const deadline of deadlines) this.#releaseDeadline(deadline);
        update(`forget ${slot}\n`);
      },
    };
  }

  /** Ends the helper, once nothing is left for it to do. */
  dismiss(): Promise<void> {
    return this.#keeper.dismiss();
  }

  #holdDeadline(deadline: Deadline): number {
    const held = this.#deadlines.get(deadline) ?? {
      id: ++this.#lastDeadlineId,
      entries: 0,
      unsubscribe: deadline.subscribe(() => this.#keeper.tell(this.#timerLine())),
    };
    this.#deadlines.set(deadline, held);
    held.entries++;
    return held.id;
  }

  #releaseDeadline(deadline: Deadline): void {
    const held = this.#deadlines.get(deadline);
    if (!held || --held.entries > 0) return;
    held.unsubscribe();
    this.#deadlines.delete(deadline);
  }

  #timerLine(): string {
    let previous = performance.now();
    const steps = [...this.#deadlines]
      .sort(([a], [b]) => a.killAt - b.killAt)
      .map(([{ killAt }, { id }]) => {
        const pause = Math.max(0, killAt - previous);
        previous += pause;
        return ` ${(pause / 1000).toFixed(3)} ${id}`;
      });
    return `deadlines${steps.join('')}\n`;
  }
}
