import { BLOCK_SIZE, type Marks } from '../tree/marks.ts';
import { type Deadline, isOverdue } from './deadline.ts';
import type { Guardian, GuardianEntry } from './guardian.ts';

/** Blocks are used while at least this many children have ended within a second. */
const BUSY_ENDS = 16;
const SECOND_MS = 1000;
/** For this long a child of a block is known to the guardian's timer only by its mark. */
export const YOUNG_MS = 250;

interface Block {
  /** What all its marks begin with. */
  readonly prefix: string;
  readonly deadlines: readonly Deadline[];
  readonly cover: GuardianEntry;
  marksUsed: number;
  /** Its young children, and 1 until it is retired. */
  users: number;
}

/**
 * Gives each child its mark and its entry with the guardian.
 *
 * The guardian forks a new timer whenever an entry with a deadline changes, three times for each child, and that costs
 * more than a short job does. So while a deadline `forManyJobs` is that busy, the timer is told once of a whole block of
 * marks, and of a child's pid only when the child is no longer young. That needs marks which a child does not lose.
 */
export class Registrar {
  readonly #guardian: Pick<Guardian, 'watch'>;
  readonly #marks: Marks;
  /** When the latest children under such a deadline ended. */
  readonly #ends: number[] = [];
  readonly #blocks = new Map<Deadline, Block>();

  constructor(guardian: Pick<Guardian, 'watch'>, marks: Marks) {
    this.#guardian = guardian;
    this.#marks = marks;
  }

  /** Call it before starting the child. */
  register(deadlines: readonly Deadline[] = []): { readonly mark: string; readonly entry: GuardianEntry } {
    const innermost = deadlines.at(-1);
    const mayUseBlock = innermost?.forManyJobs && this.#marks.carrier.isLasting;
    const isBusy = performance.now() - (this.#ends.at(-BUSY_ENDS) ?? -Infinity) < SECOND_MS;
    const { mark, entry } = mayUseBlock && isBusy ? this.#inBlock(innermost, deadlines) : this.#alone(deadlines);
    const release = (): void => {
      if (this.#ends.push(performance.now()) > BUSY_ENDS) this.#ends.shift();
      entry.release();
    };
    return { mark, entry: mayUseBlock ? { ...entry, release } : entry };
  }

  #alone(deadlines: readonly Deadline[]): ReturnType<Registrar['register']> {
    const mark = this.#marks.next();
    return { mark, entry: this.#guardian.watch(mark, deadlines) };
  }

  #inBlock(innermost: Deadline, deadlines: readonly Deadline[]): ReturnType<Registrar['register']> {
    const block = this.#blocks.get(innermost) ?? this.#open(innermost, deadlines);
    if (block.deadlines.length !== deadlines.length || deadlines.some((one) => !block.deadlines.includes(one)))
      return this.#alone(deadlines);
    const mark = this.#marks.inBlock(block.prefix, block.marksUsed++);
    block.users++;
    if (block.marksUsed === BLOCK_SIZE) this.#retire(innermost, block);
    // With no deadline of its own, it is still killed by its pid if we die.
    let entry = this.#guardian.watch(mark);
    let target: number | undefined;
    let timer: NodeJS.Timeout | undefined;
    const leaveBlock = (): void => {
      if (timer) this.#leave(block);
      clearTimeout(timer);
      timer = undefined;
    };
    const growUp = (): void => {
      const young = entry;
      entry = this.#guardian.watch(mark, deadlines);
      entry.setTarget(target);
      young.release();
      leaveBlock();
    };
    timer = setTimeout(growUp, YOUNG_MS).unref();
    const setTarget = (next: number | undefined): void => {
      target = next;
      entry.setTarget(next);
      // If we were frozen just before the spawn, the timer has fired already.
      if (timer && isOverdue(deadlines)) growUp();
    };
    const release = (): void => {
      entry.release();
      leaveBlock();
    };
    return { mark, entry: { setTarget, release } };
  }

  #open(innermost: Deadline, deadlines: readonly Deadline[]): Block {
    const prefix = this.#marks.nextBlock();
    const block = { prefix, deadlines, cover: this.#guardian.watch(prefix, deadlines), marksUsed: 0, users: 1 };
    this.#blocks.set(innermost, block);
    setTimeout(() => this.#retire(innermost, block), SECOND_MS).unref();
    return block;
  }

  #retire(innermost: Deadline, block: Block): void {
    if (this.#blocks.get(innermost) !== block) return;
    this.#blocks.delete(innermost);
    this.#leave(block);
  }

  #leave(block: Block): void {
    if (--block.users === 0) block.cover.release();
  }
}
