import { LIMITS } from '../../../limits.ts';
import { ManifestError, type Source } from '../../../source/problem.ts';

/** A `${…}` in the syntax of drone/envsubst, which process-compose applies to a file's whole text. */
export interface Reference {
  readonly name: string;
  /** As typed, but every kind of default is `:-`, and `${#NAME}` is `length`. Empty for a plain `${NAME}`. */
  readonly operator: string;
  readonly operands: readonly Part[];
  readonly typed: string;
}

export type Part = string | Reference;

/** A stretch of a file that does not stand for itself. */
export interface Replacement {
  readonly from: number;
  readonly to: number;
  readonly by: Part;
}

const NAME = /[\p{L}\p{Nd}_]+/uy;
const OPERATOR = /:[-=?+]|[=:]|[,^]{1,2}|\/[/#%]?|##?|%%?/y;
const DEFAULT = /^(:[-=?+]|=)$/;
const FORMS = 'process-compose cannot read this ${…}; write ${NAME} or ${NAME:-default}, or $${ for the shell';

/** The references and escapes in a file, in order. Comments and quotes are text like any other. */
export function findReplacements(source: Source): Replacement[] {
  const { text } = source;
  const found: Replacement[] = [];
  const next = /\$\$|\\[\\/]|\$\{/g;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const from = match.index;
    if (found.length >= LIMITS.values)
      throw new ManifestError([source.problem(from, `there are more references than the limit of ${LIMITS.values}`)]);
    const by = match[0] === '${' ? new Parser(source, from).reference(1) : match[0].slice(1);
    if (typeof by !== 'string') next.lastIndex = from + by.typed.length;
    found.push({ from, to: next.lastIndex, by });
  }
  return found;
}

class Parser {
  readonly #source: Source;
  readonly #start: number;
  #position: number;

  constructor(source: Source, start: number) {
    this.#source = source;
    this.#start = start;
    this.#position = start;
  }

  reference(depth: number): Reference {
    const from = this.#position;
    this.#position += 2;
    const isLength = this.#take(/#/y) !== undefined;
    const name = this.#take(NAME);
    if (name === undefined || depth > LIMITS.levels) this.#refuse();
    const typedOperator = isLength ? 'length' : (this.#take(OPERATOR) ?? '');
    const operator = DEFAULT.test(typedOperator) ? ':-' : typedOperator;
    const operands = this.#operands(operator, depth);
    if (this.#take(/\}/y) === undefined) this.#refuse();
    return { name, operator, operands, typed: this.#source.text.slice(from, this.#position) };
  }

  #operands(operator: string, depth: number): Part[] {
    const operand = (ends: string, hasEscapes = false): Part => this.#operand(ends, hasEscapes, depth);
    const atEnd = (): boolean => this.#source.text[this.#position] === '}';
    const operands: Part[] = [];
    if (operator === ':-') while (!atEnd()) operands.push(operand('}'));
    else if (/^[#%]/.test(operator)) operands.push(operand('}'));
    else if (operator === ':') {
      operands.push(operand(':}'));
      if (this.#take(/:+/y)) operands.push(operand('}'));
    } else if (operator.startsWith('/')) {
      operands.push(operand('/', true));
      if (!this.#take(/\/+/y)) this.#refuse();
      if (!atEnd()) operands.push(operand('}', true));
    }
    return operands;
  }

  /** One reference, or the text up to one or to any of the characters in `ends`. */
  #operand(ends: string, hasEscapes: boolean, depth: number): Part {
    const { text } = this.#source;
    if (text.startsWith('${', this.#position)) return this.reference(depth + 1);
    let result = '';
    while (this.#position < text.length) {
      const pair = text.slice(this.#position, this.#position + 2);
      if (pair === '${' || ends.includes(pair.charAt(0))) break;
      const isEscape = pair === '$$' || (hasEscapes && /^\\[\\/]/.test(pair));
      result += pair.charAt(isEscape ? 1 : 0);
      this.#position += isEscape ? 2 : 1;
    }
    return result || this.#refuse();
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#position;
    const taken = pattern.exec(this.#source.text)?.[0];
    this.#position += taken?.length ?? 0;
    return taken;
  }

  #refuse(): never {
    throw new ManifestError([this.#source.problem(this.#start, FORMS)]);
  }
}
