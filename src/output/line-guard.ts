import type { Bytes } from '../supervisor/events.ts';
import { ESCAPE_SEQUENCE, unfinishedSequence } from './escapes.ts';

/** Every sequence but colours, the 8-bit controls in UTF-8, and vertical tab, form feed and shift-out. */
const SUSPECT = new RegExp(String.raw`(?!\x1b\[[\d;:]*m)${ESCAPE_SEQUENCE}|\xc2[\x80-\x9f]|[\x0b\x0c\x0e]`, 'g');
/** What those begin with. Searching for each is far quicker than matching the pattern. */
const FIRST_BYTES = { terminal: ['\x1b', '\xc2', '\x0b', '\x0c', '\x0e'], pipe: ['\x1b', '\xc2'] };
/** Moving and erasing within the line, links, the usual character set, and showing or hiding the cursor. */
const HARMLESS = /^\x1b(?:\[\d*[CDGKPX@b]|\]8;[^\x00-\x1f]*(?:\x07|\x1b\\)|\(B|\[\?25[hl])$/;
/** What a line editor needs: cursor keys, bracketed paste, and answers about the cursor and the terminal. */
const FOR_KEYBOARD = /^\x1b\[(?:\?(?:1|2004)[hl]|6n|0?c)$/;
const ERASE_BELOW = /^\x1b\[0?J$/;
const SAVE_CURSOR = /^\x1b(?:7|\[s)$/;
const RESTORE_CURSOR = /^\x1b(?:8|\[u)$/;

/**
 * Keeps each source of a shared destination to its own line. It drops all escape sequences but those known to affect
 * nothing else, so nobody can clear the screen, reach another line, switch screens or reset the terminal.
 */
export class LineGuard {
  readonly #firstBytes: readonly string[];
  readonly #keyboardSource: string | undefined;
  /** By source, the beginning of a sequence whose rest has yet to come. */
  readonly #held = new Map<string, Bytes>();
  /** The source that has saved the cursor on the line that is being written. */
  #savedBy: string | undefined;

  /** `keyboardSource` is the one that reads what the terminal sends. */
  constructor(terminal: boolean, keyboardSource?: string) {
    this.#firstBytes = FIRST_BYTES[terminal ? 'terminal' : 'pipe'];
    this.#keyboardSource = keyboardSource;
  }

  /** What may be written of `piece`, which is whole lines or part of one. */
  filter(source: string, piece: Bytes, partial: boolean): Bytes {
    let bytes = piece;
    if (this.#held.size > 0) {
      bytes = (this.#held.get(source) ?? '') + piece;
      this.#held.delete(source);
    }
    if (this.#savedBy !== source) this.#savedBy = undefined;
    if (this.#firstBytes.some((byte) => bytes.includes(byte))) bytes = this.#confine(source, bytes, partial);
    if (!partial) this.#savedBy = undefined;
    return bytes;
  }

  /** Call it when a source has ended. */
  forget(source: string): void {
    this.#held.delete(source);
    this.#savedBy = undefined;
  }

  #confine(source: string, bytes: Bytes, partial: boolean): Bytes {
    const held = partial ? unfinishedSequence(bytes) : '';
    if (held) this.#held.set(source, held);
    let savedAt = 0;
    return bytes.slice(0, bytes.length - held.length).replace(SUSPECT, (sequence, at: number) => {
      if (HARMLESS.test(sequence) || !this.#firstBytes.includes(sequence.charAt(0))) return sequence;
      if (source === this.#keyboardSource && FOR_KEYBOARD.test(sequence)) return sequence;
      if (ERASE_BELOW.test(sequence)) return '\x1b[K';
      if (SAVE_CURSOR.test(sequence)) {
        [this.#savedBy, savedAt] = [source, at];
        return '\x1b7';
      }
      if (!RESTORE_CURSOR.test(sequence) || !this.#savedBy) return '';
      if (bytes.slice(savedAt, at).includes('\n')) this.#savedBy = undefined;
      savedAt = at;
      return this.#savedBy ? '\x1b8' : '';
    });
  }
}
