import { kill } from '../tree/kill.ts';
import type { Deadline } from './deadline.ts';
import type { Helper } from './helper.ts';

/** A guardian that keeps dying is replaced no more often than this. */
const REPLACE_EVERY_MS = 100;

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
  #helper: Helper | undefined;
  #startedAt = -Infinity;
  #wanted = false;
  readonly #startHelper: () => Helper | undefined;

  constructor(startHelper: () => Helper | undefined) {
    this.#startHelper = startHelper;
  }

  /** Call it before starting the child, so that the child can be found by its mark from the moment it exists. */
  watch(mark: string, deadlines: readonly Deadline[] = []): GuardianEntry {
    if (!this.#wanted) {
      this.#wanted = true;
      this.#start();
    }
    const slot = this.#freeSlots.pop() ?? this.#slots.push(undefined) - 1;
    const ids = deadlines.map((deadline) => this.#holdDeadline(deadline));
    // The helper's timer is a subshell with a copy of the entries, so it is restarted when one with a deadline changes.
    const update = (line: string): void => this.#tell(line + (ids.length > 0 ? this.#timerLine() : ''));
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
  async dismiss(): Promise<void> {
    const helper = this.#helper;
    this.#wanted = false;
    if (!helper) return;
    kill(-helper.pid, 'SIGKILL');
    // Nothing else may be keeping the event loop alive.
    const timer = setInterval(() => {}, 1000);
    await helper.exit;
    clearInterval(timer);
  }

  #holdDeadline(deadline: Deadline): number {
    const held = this.#deadlines.get(deadline) ?? {
      id: ++this.#lastDeadlineId,
      entries: 0,
      unsubscribe: deadline.subscribe(() => this.#tell(this.#timerLine())),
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

  #tell(lines: string): void {
    this.#helper?.input.write(lines);
  }

  #start(): void {
    if (!this.#wanted || this.#helper) return;
    this.#startedAt = performance.now();
    const helper = this.#startHelper();
    this.#helper = helper;
    void helper?.exit.then(() => this.#replace(helper.pid));
    this.#tell(this.#slots.join('') + this.#timerLine());
  }

  #replace(pid: number): void {
    // Kill the dead helper's timer too. It would fire at a deadline that can no longer be extended.
    kill(-pid, 'SIGKILL');
    this.#helper = undefined;
    const wait = this.#startedAt + REPLACE_EVERY_MS - performance.now();
    if (wait > 0) setTimeout(() => this.#start(), wait).unref();
    else this.#start();
  }
}
