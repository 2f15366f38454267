import type { Attachable, TerminalInput, Window } from '../../command/spec.ts';
import type { WindowSize } from '../../os/stdio/pty.ts';
import type { Clock } from '../../util/clock.ts';
import type { ErrorBoundary } from '../../util/error-boundary.ts';
import type { Bytes } from '../events.ts';

/** A client that is attached to a member's terminal. */
export interface Viewer {
  size: WindowSize;
  /** Must not wait for the client. */
  output(bytes: Bytes): void;
  /** The member has got a process, or has lost it. */
  running(isRunning: boolean): void;
}

/** What a terminal needs of its member and its run. */
export interface TerminalOwner {
  /** The terminal follows this while nobody is attached. */
  readonly window: Window;
  readonly boundary: ErrorBoundary;
  readonly clock: Clock;
  /** Whether the next run is to find EOF waiting. */
  readsEof(): boolean;
  /** Whether it is at work that others may wait for, and can be typed at only by attaching. */
  isAwaited(): boolean;
  /** Called at most once a run, when it has been quiet with nobody attached. */
  mayWantInput(): void;
}

const QUIET_MS = 3000;
const RECENT_BYTES = 8 * 1024;
const MOST_UNREAD_KEYS = 1024 * 1024;
const EOF_KEY = '\x04';

/** The pseudo-terminal of one member, over all its runs, and the clients that are attached to it. */
export class MemberTerminal implements Window, Attachable {
  readonly #owner: TerminalOwner;
  readonly #viewers = new Set<Viewer>();
  readonly #resizeListeners = new Set<() => void>();
  #input: TerminalInput | undefined;
  #recent: Bytes = '';
  /** Whether this run is to read EOF while nobody is attached. That ends once somebody types. */
  #owesEof = false;
  #cancelQuietCheck: (() => void) | undefined;

  constructor(owner: TerminalOwner) {
    this.#owner = owner;
  }

  get isRunning(): boolean {
    return this.#input !== undefined;
  }

  get viewers(): number {
    return this.#viewers.size;
  }

  /** The last output of the present run, from the start of a line if it has been cut. */
  get recent(): Bytes {
    return this.#recent.length < RECENT_BYTES ? this.#recent : this.#recent.replace(/^[^\n]*\n(?!$)/, '');
  }

  /** What fits every attached client. */
  size(): WindowSize {
    const sizes = [...this.#viewers].map(({ size }) => size);
    if (sizes.length === 0) return this.#owner.window.size();
    return {
      columns: Math.min(...sizes.map(({ columns }) => columns)),
      rows: Math.min(...sizes.map(({ rows }) => rows)),
    };
  }

  onResize(listener: () => void): () => void {
    const unsubscribe = this.#owner.window.onResize(listener);
    this.#resizeListeners.add(listener);
    return () => {
      unsubscribe();
      this.#resizeListeners.delete(listener);
    };
  }

  connect(input: TerminalInput): () => void {
    this.#input = input;
    this.#owesEof = this.#owner.readsEof();
    if (this.#owesEof && this.#viewers.size === 0) input.stream.write(EOF_KEY);
    this.#tell((viewer) => viewer.running(true));
    this.#checkForQuiet();
    return () => {
      if (this.#input !== input) return;
      this.#cancelQuietCheck?.();
      this.#input = undefined;
      this.#recent = '';
      this.#tell((viewer) => viewer.running(false));
    };
  }

  output(chunk: Buffer): void {
    const bytes = chunk.toString('latin1');
    this.#recent = (this.#recent + bytes).slice(-RECENT_BYTES);
    this.#tell((viewer) => viewer.output(bytes));
  }

  /** Returns a function that detaches it. */
  attach(viewer: Viewer): () => void {
    if (this.#owesEof) this.#input?.discard();
    this.#viewers.add(viewer);
    this.resized();
    return () => {
      this.#viewers.delete(viewer);
      this.resized();
      // Somebody may come back to a prompt.
      if (this.#owesEof && this.#viewers.size === 0 && !this.#isPrompting) this.#input?.stream.write(EOF_KEY);
    };
  }

  /** Call it when the size of a viewer has changed. */
  resized(): void {
    for (const listener of this.#resizeListeners) this.#owner.boundary.attempt('resize a terminal', listener);
  }

  /** False if the keys were dropped, because there is no process or it has too many unread. */
  type(keys: Buffer): boolean {
    const stream = this.#input?.stream;
    if (!stream?.writable || stream.writableLength > MOST_UNREAD_KEYS) return false;
    this.#owesEof = false;
    stream.write(keys);
    return true;
  }

  /** An unfinished line is taken for a prompt. */
  get #isPrompting(): boolean {
    return this.#recent !== '' && !this.#recent.endsWith('\n');
  }

  /** The OS does not say that a process is reading its terminal, so silence has to do. */
  #checkForQuiet(): void {
    const before = this.#recent;
    this.#cancelQuietCheck?.();
    this.#cancelQuietCheck = this.#owner.clock.after(QUIET_MS, () => {
      if (!this.#owner.isAwaited()) return;
      const isQuiet = this.#recent === before && this.#viewers.size === 0;
      if (isQuiet && (!this.#owesEof || this.#isPrompting)) this.#owner.mayWantInput();
      else this.#checkForQuiet();
    });
  }

  #tell(tell: (viewer: Viewer) => void): void {
    for (const viewer of this.#viewers) this.#owner.boundary.attempt('serve an attached terminal', () => tell(viewer));
  }
}
