import type { Bytes } from '../supervisor/events.ts';
import { unfinishedSequence } from './escapes.ts';

/** The private modes that a terminal has on by default: line wrap and the cursor. */
const ON_BY_DEFAULT = new Set(['7', '25']);
/** Cursor keys, reverse video, the alternate screens, mouse and focus reports, bracketed paste, held-back drawing. */
const OFF_BY_DEFAULT = new Set('1 5 47 1047 1049 1000 1002 1003 1004 1005 1006 1015 2004 2026'.split(' '));
/** Other settings, each with what resets it. */
const SETTINGS: readonly (readonly [RegExp, Bytes])[] = [
  // The scrolling region. Resetting it moves the cursor.
  [/\x1b\[[\d;]+r/, '\x1b7\x1b[r\x1b8'],
  // Insert mode, the keypad, the line-drawing characters and the cursor's shape.
  [/\x1b\[4h/, '\x1b[4l'],
  [/\x1b=/, '\x1b>'],
  [/\x1b[()]0/, '\x1b(B\x0f'],
  [/\x1b\[\d q/, '\x1b[0 q'],
  // The keyboard protocols of kitty and xterm.
  [/\x1b\[>\d+u/, '\x1b[<u'],
  [/\x1b\[>4;[12]m/, '\x1b[>4m'],
];

/** Notes what members do to a terminal, such as hiding the cursor, so that it can be undone. */
export class TerminalModes {
  readonly #changed = new Set<string>();
  readonly #resets = new Set<Bytes>();
  #styled = false;
  #unfinished: Bytes = '';

  see(piece: Bytes): void {
    const bytes = this.#unfinished + piece;
    if (!bytes.includes('\x1b')) return;
    this.#styled = true;
    this.#unfinished = unfinishedSequence(bytes);
    for (const [pattern, reset] of SETTINGS) if (pattern.test(bytes)) this.#resets.add(reset);
    for (const [, modes = '', action] of bytes.matchAll(/\x1b\[\?([\d;]+)([hl])/g)) {
      for (const mode of modes.split(';')) {
        if ((action === 'h' ? OFF_BY_DEFAULT : ON_BY_DEFAULT).has(mode)) this.#changed.add(mode);
        else this.#changed.delete(mode);
      }
    }
  }

  /** The sequences that put the terminal back as it was. */
  get undoing(): Bytes {
    const modes = [...this.#changed].map((mode) => `\x1b[?${mode}${ON_BY_DEFAULT.has(mode) ? 'h' : 'l'}`);
    return [...this.#resets, this.#styled ? '\x1b[0m' : '', ...modes].join('');
  }

  /** Returns `undoing`, for the caller to write, and starts afresh. */
  undo(): Bytes {
    const sequences = this.undoing;
    this.#changed.clear();
    this.#resets.clear();
    this.#styled = false;
    this.#unfinished = '';
    return sequences;
  }
}
