import type { Bytes } from '../supervisor/events.ts';

/** The private modes that a terminal has on by default: line wrap and the cursor. */
const ON_BY_DEFAULT = new Set(['7', '25']);
/** Cursor keys, reverse video, the alternate screens, mouse and focus reports, bracketed paste, held-back drawing. */
const OFF_BY_DEFAULT = new Set('1 5 47 1047 1049 1000 1002 1003 1004 1005 1006 1015 2004 2026'.split(' '));

/** Notes what members do to a terminal, such as hiding the cursor, so that it can be undone. */
export class TerminalModes {
  readonly #changed = new Set<string>();
  #styled = false;

  see(bytes: Bytes): void {
    if (!bytes.includes('\x1b')) return;
    this.#styled = true;
    for (const [, modes = '', action] of bytes.matchAll(/\x1b\[\?([\d;]+)([hl])/g)) {
      for (const mode of modes.split(';')) {
        if ((action === 'h' ? OFF_BY_DEFAULT : ON_BY_DEFAULT).has(mode)) this.#changed.add(mode);
        else this.#changed.delete(mode);
      }
    }
  }

  /** The sequences that put the terminal back as it was. */
  undo(): Bytes {
    const modes = [...this.#changed].map((mode) => `\x1b[?${mode}${ON_BY_DEFAULT.has(mode) ? 'h' : 'l'}`);
    const sequences = (this.#styled ? '\x1b[0m' : '') + modes.join('');
    this.#changed.clear();
    this.#styled = false;
    return sequences;
  }
}
