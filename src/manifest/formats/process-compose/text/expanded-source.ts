import { LIMITS } from '../../../limits.ts';
import { ManifestError, type Problem, Source } from '../../../source/problem.ts';
import type { Reference, Replacement } from './references.ts';

/** A replacement, and where its result is in the new text. */
interface Span extends Replacement {
  readonly start: number;
  readonly end: number;
}

const LONGEST = 2 * LIMITS.fileBytes;
const BROKEN_BY_A_VALUE = 'with its variables filled in, this line is not valid YAML; one may be unset, or need quotes';

/** A file's text with its references replaced. Its problems have their places in the file, and quote only that. */
export class ExpandedSource extends Source {
  readonly #original: Source;
  readonly #spans: readonly Span[];

  constructor(original: Source, replacements: readonly Replacement[], replace: (reference: Reference) => string) {
    const spans: Span[] = [];
    let text = '';
    for (const { from, to, by } of replacements) {
      text += original.text.slice(spans.at(-1)?.to, from);
      const start = text.length;
      text += typeof by === 'string' ? by : replace(by);
      spans.push({ from, to, by, start, end: text.length });
      if (text.length > LONGEST)
        throw new ManifestError([original.problem(from, `variables make the file larger than ${LONGEST >> 20} MiB`)]);
    }
    super(original.file, text + original.text.slice(spans.at(-1)?.to));
    this.#original = original;
    this.#spans = spans;
  }

  /** Where the character at `offset` was typed. One that came from a variable has the place of its reference. */
  typedOffset(offset: number): number {
    const inOriginal = this.#originalOffset(offset);
    return this.#original instanceof ExpandedSource ? this.#original.typedOffset(inOriginal) : inOriginal;
  }

  #originalOffset(offset: number): number {
    const span = this.#spans[this.#spansUpTo(offset) - 1];
    if (!span) return offset;
    return offset < span.end ? span.from : span.to + offset - span.end;
  }

  override problem(offset: number, message: string): Problem {
    const lineEnd = this.text.indexOf('\n', offset);
    const lineStart = this.text.lastIndexOf('\n', offset - 1) + 1;
    const nearby = this.#spans.slice(
      Math.max(0, this.#spansUpTo(lineStart) - 1),
      this.#spansUpTo(lineEnd < 0 ? Infinity : lineEnd),
    );
    // The parser's message may quote any part of the line.
    const hasValue = nearby.some(({ by, end }) => typeof by !== 'string' && end > lineStart);
    return this.#original.problem(this.#originalOffset(offset), hasValue ? BROKEN_BY_A_VALUE : message);
  }

  /** How many spans begin at or before `offset`. */
  #spansUpTo(offset: number): number {
    let [low, high] = [0, this.#spans.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#spans[middle] as Span).start <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
