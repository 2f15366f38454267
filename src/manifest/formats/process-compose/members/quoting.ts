import type { Place, Written } from '../../../source/written.ts';
import type { Notes } from '../notes.ts';
import type { OuterVariables } from '../project/variables.ts';
import { hasPlaceholder, type Placeholders } from '../text/placeholders.ts';
import type { Part, Reference } from '../text/references.ts';

const SHELL_SYNTAX = /["'`\\;&|<>()$]/;
const QUOTED_HEREDOC = /(?<!<)<<-?\s*["'\\]/;

interface Text {
  readonly value: string;
  readonly place: Place;
}

/** Writes text into a spec so that jann does not expand it again. Only a conversion has placeholders, which become references. */
export class Quoting {
  readonly #notes: Notes;
  readonly #variables: OuterVariables;
  readonly #placeholders: Placeholders | undefined;

  constructor(notes: Notes, variables: OuterVariables, placeholders: Placeholders | undefined) {
    this.#notes = notes;
    this.#variables = variables;
    this.#placeholders = placeholders;
  }

  /** For a key that jann interpolates. */
  plain({ value, place }: Text): Written<string> {
    const write = (part: Part): string => {
      if (typeof part === 'string') return part.replaceAll('$', '$$$$');
      const { name, operator, operands, typed } = part;
      if (!/^[A-Za-z_]\w*$/.test(name) || (operator !== '' && operator !== ':-')) {
        this.#notes.warn(place, `a manifest has no ${typed}, so it is written as plain text`);
        return write(typed);
      }
      this.#checkPrecedence(name, place);
      // jann refuses an undefined name.
      const needsDefault = operator !== '' || this.#variables.lookup(name) === undefined;
      return `\${${name}${needsDefault ? `:-${operands.map(write).join('')}` : ''}}`;
    };
    return { value: this.#parts(value).map(write).join(''), place };
  }

  /** For a command that goes to the shell untouched. The shell then expands the references. */
  forShell({ value, place }: Text): Written<string> {
    const write = (part: Part): string => {
      if (typeof part === 'string') return part;
      this.#checkPrecedence(part.name, place);
      if (SHELL_SYNTAX.test(this.#variables.lookup(part.name) ?? ''))
        this.#notes.warn(
          place,
          `the shell read the quotes and operators in \${${part.name}}, and now takes them as text`,
        );
      return part.operator === ':-' ? `\${${part.name}:-${part.operands.map(write).join('')}}` : part.typed;
    };
    const heredoc = value.search(QUOTED_HEREDOC);
    if (heredoc >= 0 && hasPlaceholder(value.slice(heredoc)))
      this.#notes.warn(place, 'a ${…} in a here-document with a quoted delimiter is no longer filled in');
    let quote = '';
    const pieces = this.#parts(value).map((part) => {
      if (typeof part !== 'string') return quote === "'" ? `'"${write(part)}"'` : write(part);
      if (this.#placeholders) quote = quoteAfter(part, quote);
      return part;
    });
    return { value: pieces.join(''), place };
  }

  /** The references that are left in `value`. */
  referencesIn(value: string): Reference[] {
    return this.#parts(value).filter((part) => typeof part !== 'string');
  }

  #parts(value: string): Part[] {
    this.#notes.budget.spendOn(value);
    return this.#placeholders?.split(value) ?? [value];
  }

  #checkPrecedence(name: string, place: Place): void {
    const { fromDotenv, own } = this.#variables;
    if (fromDotenv.has(name) && (own(name) ?? fromDotenv.get(name)) !== fromDotenv.get(name))
      this.#notes.warnOnce(place, `\${${name}} took its value from .env, but in a manifest your environment wins`);
  }
}

/** The quote that is open after some shell text, given the one that was open before it. */
function quoteAfter(text: string, before: string): string {
  let quote = before;
  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (character === '\\' && quote !== "'") index++;
    else if (character === quote) quote = '';
    else if (quote === '' && /["']/.test(character)) quote = character;
    else if (quote === '' && character === '#' && /^\s?$/.test(text.charAt(index - 1))) {
      const lineEnd = text.indexOf('\n', index);
      index = lineEnd < 0 ? text.length : lineEnd;
    }
  }
  return quote;
}
