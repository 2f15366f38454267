/*
 * A mark is a number that a child passes on to all its descendants. It identifies them after they have left its
 * process group and lost their parent.
 */

/** How a mark is passed to a child, and where it can be read back. */
export interface MarkCarrier {
  /** The file under /proc/PID that shows the mark. */
  readonly file: string;
  /** The text just before the mark in that file. */
  readonly label: string;
  /** Calls `spawn`, which must start its child before it returns and add `variables` to the child's environment. */
  withMark<T>(mark: string, spawn: (variables?: Record<string, string>) => T): T;
}

const VARIABLE = 'JANN_MARK';
const SERIAL_DIGITS = 8;

/** Works everywhere, but a process that clears its environment loses the mark. */
export const IN_ENVIRONMENT: MarkCarrier = {
  file: 'environ',
  label: `${VARIABLE}=`,
  withMark: (mark, spawn) => spawn({ [VARIABLE]: mark }),
};

/** Replaces an inherited mark on a process that must have none. No real mark begins with these digits. */
export const NO_MARK: string = '9'.repeat(17);

/** The marks of one Host: ten random digits that they all share, and then a serial number. */
export class Marks {
  readonly #hostId = String(1e9 + Math.floor(Math.random() * 8e9));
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

  /** The carrier's label, followed by the digits that all these marks begin with. */
  get prefix(): string {
    return this.carrier.label + this.#hostId;
  }

  next(): string {
    this.#serial = (this.#serial + 1) % 10 ** SERIAL_DIGITS;
    return this.#hostId + String(this.#serial).padStart(SERIAL_DIGITS, '0');
  }

  /** Finds one of these marks in the text of the carrier's file. */
  findIn(text: string): string | undefined {
    const { prefix, carrier } = this;
    const at = text.indexOf(prefix);
    return at < 0 ? undefined : text.slice(at + carrier.label.length, at + prefix.length + SERIAL_DIGITS);
  }
}
