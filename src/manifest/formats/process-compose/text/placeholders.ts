import { isAbsolute } from 'node:path';
import type { Reference } from './references.ts';

/** Unicode keeps these two characters for a program's own use. YAML takes them for plain text. */
const PLACEHOLDER = /\ufdd0(\d+)\ufdd1/g;

/** Stands in for references with text that holds no value, so that a file can be read with none expanded. */
export class Placeholders {
  readonly #references: Reference[] = [];

  add(reference: Reference): string {
    return `\ufdd0${this.#references.push(reference) - 1}\ufdd1`;
  }

  /** `text` cut into plain text and the references between. */
  split(text: string): (string | Reference)[] {
    return text.split(PLACEHOLDER).map((piece, index) => (index % 2 ? (this.#references[Number(piece)] ?? '') : piece));
  }

  asTyped(text: string): string {
    return this.split(text)
      .map((part) => (typeof part === 'string' ? part : part.typed))
      .join('');
  }
}

/** Whether a path is absolute, or begins with a variable, which nearly always holds an absolute one. */
export function isAnchored(path: string): boolean {
  return isAbsolute(path) || hasPlaceholder(path.charAt(0));
}

export function hasPlaceholder(text: string): boolean {
  return text.includes('\ufdd0');
}
