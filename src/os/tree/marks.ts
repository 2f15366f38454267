/*
 * A mark is a number that a child passes on to all its descendants. It identifies them after they have left its
 * process group and lost their parent.
 */

/** Where a mark can be read back. */
export interface MarkPlace {
  /** The file under /proc/PID that shows it. Without one, it shows in the output of ps. */
  readonly file?: string;
  /** The text just before the mark. */
  readonly label: string;
}

/** How a mark is passed to a child. */
export interface MarkCarrier {
  readonly places: readonly MarkPlace[];
  /** Whether a child has its mark from its first moment, and keeps it when it clears its environment. */
  readonly isLasting?: boolean;
  /** Gives a command line that marks itself before it runs `argv`. Present if `withMark` can be outrun by a daemon. */
  readonly wrapDaemon?: ((mark: string, argv: readonly string[]) => string[]) | undefined;
  /**
   * Calls `spawn`, which must start its child before it returns, add `variables` to the child's environment, and
   * return an object with the child's `pid` unless it failed.
   */
  withMark<T extends object>(mark: string, spawn: (variables?: Record<string, string>) => T): T;
}

const VARIABLE = 'JANN_MARK';
const SERIAL_DIGITS = 8;
const BLOCK_DIGITS = 2;
export const BLOCK_SIZE: number = 10 ** BLOCK_DIGITS;

/** Works everywhere, but a process that clears its environment loses the mark. */
export const IN_ENVIRONMENT: MarkCarrier = {
  places: [{ label: `${VARIABLE}=` }],
  withMark: (mark, spawn) => spawn({ [VARIABLE]: mark }),
};

/** The same, read back from /proc. */
export const IN_PROC_ENVIRON: MarkCarrier = { ...IN_ENVIRONMENT, places: [{ file: 'environ', label: `${VARIABLE}=` }] };

/** Replaces an inherited mark on a process that must have none. No real mark begins with these digits. */
export const NO_MARK: string = '9'.repeat(17);

/** The marks of one Host: ten random digits that they all share, and then a serial number. */
export class Marks {
  readonly hostId: string = String(1e9 + Math.floor(Math.random() * 8e9));
  readonly #chooseCarrier: () => MarkCarrier;
  #carrier: MarkCarrier | undefined;
  #serial = 0;

  /** `chooseCarrier` is called on first use, since it may load native code. */
  constructor(chooseCarrier: () => MarkCarrier) {
    this.#chooseCarrier = chooseCarrier;
  }

  get carrier(): MarkCarrier {
    this.#carrier ??= this.#chooseCarrier();
    return this.#carrier;
  }

  next(): string {
    this.#serial = (this.#serial + 1) % 10 ** SERIAL_DIGITS;
    return this.hostId + String(this.#serial).padStart(SERIAL_DIGITS, '0');
  }

  /** Sets `BLOCK_SIZE` marks aside. Returns the digits that they begin with, and no other mark does. */
  nextBlock(): string {
    // Moves on so that `next` gives the last mark of the following block.
    this.#serial += 2 * BLOCK_SIZE - 2 - (this.#serial % BLOCK_SIZE);
    return this.next().slice(0, -BLOCK_DIGITS);
  }

  inBlock(prefix: string, index: number): string {
    return prefix + String(index).padStart(BLOCK_DIGITS, '0');
  }

  /** Finds one of these marks on a process. `textOf` gives what the process shows in a place. */
  find(textOf: (place: MarkPlace) => string | undefined): string | undefined {
    for (const place of this.carrier.places) {
      const text = textOf(place) ?? '';
      const at = text.indexOf(place.label + this.hostId);
      if (at >= 0) return text.slice(at + place.label.length).slice(0, this.hostId.length + SERIAL_DIGITS);
    }
    return undefined;
  }
}
