import { didYouMean } from '../../util/suggest.ts';
import { LIMITS, TOO_LONG } from '../limits.ts';
import type { Budget } from './budget.ts';

export interface Variables {
  readonly budget: Budget;
  readonly isUnderLock?: boolean;
  get(name: string): string | undefined;
  names(): Iterable<string>;
}

/** A lock sets this when a command starts, which is after its manifest was expanded. */
export const LOCK_TOKEN = 'JANN_LOCK_TOKEN';
const TOKEN_COMES_LATER = `${LOCK_TOKEN} exists only once a lock is won; have the command read it from its environment`;

/** A reference takes about as long to expand as this many plain values take to read. */
const REFERENCE_COST = 4;

/** Its message never holds the value of a variable. */
export class InterpolationError extends Error {}

/**
 * Expands `${NAME}`, `${NAME:-default}` and `${NAME:?message}`. Any other `$` is plain text.
 * An env file also has `${NAME-default}`, and writes a `$` that must not begin a reference as `\$` in place of `$$`.
 */
export function interpolate(text: string, variables: Variables, within: 'manifest' | 'env file' = 'manifest'): string {
  if (!text.includes('$')) return verbatim(text, variables);
  variables.budget.spendOn(text);
  const token = /\$\$|\\\$|\$\{|\}/g;
  const dollarEscape = within === 'manifest' ? '$$' : '\\$';
  const head = within === 'manifest' ? /([A-Za-z_]\w*)(\}|:-|:\?)/y : /([A-Za-z_]\w*)(\}|:?-|:\?)/y;
  let position = 0;

  /** Reads to the end, or to the `}` that closes a reference. A default that is not used is only skipped over. */
  function read(depth: number, evaluate: boolean): string {
    let result = '';
    for (;;) {
      token.lastIndex = position;
      const match = token.exec(text);
      if (!match && depth > 0) throw new InterpolationError('a "${" is never closed');
      result += text.slice(position, match?.index);
      if (result.length > LIMITS.characters) throw new InterpolationError('this grows past the limit of 1 MiB');
      if (!match) return result;
      position = token.lastIndex;
      if (match[0] === '}' && depth > 0) return result;
      if (match[0] === '${') result += reference(depth + 1, evaluate);
      else if (match[0] === dollarEscape) result += '$';
      else {
        result += match[0][0];
        position = match.index + 1;
      }
    }
  }

  function reference(depth: number, evaluate: boolean): string {
    head.lastIndex = position;
    const [, name, operator] = head.exec(text) ?? [];
    if (name === undefined || depth > LIMITS.levels) {
      const forms = '${NAME}, ${NAME:-default} or ${NAME:?message}';
      throw new InterpolationError(`expected ${forms}; write ${dollarEscape}{ for a plain "\${"`);
    }
    position = head.lastIndex;
    if (evaluate && name === LOCK_TOKEN && variables.isUnderLock) throw new InterpolationError(TOKEN_COMES_LATER);
    const value = variables.get(name);
    variables.budget.spend(REFERENCE_COST);
    if (value) variables.budget.spendOn(value);
    const usesDefault = operator === '-' ? value === undefined : operator === ':-' && !value;
    const rest = operator === '}' ? '' : read(depth, evaluate && usesDefault);
    if (!evaluate) return '';
    if (usesDefault) return rest;
    if (operator === ':?' && !value) throw new InterpolationError(`${name} is required${rest && `: ${rest}`}`);
    if (value !== undefined) return value;
    if (name === LOCK_TOKEN) throw new InterpolationError(TOKEN_COMES_LATER);
    const suggestion = variables.budget.maySuggest() ? didYouMean(name, variables.names()) : '';
    const hint = suggestion || `; define it, or give a default with \${${name}:-…}`;
    throw new InterpolationError(`the variable ${name} is not defined${hint}`);
  }

  return read(0, true);
}

/** Holds text that is not expanded to the same limits. */
export function verbatim(text: string, { budget }: Variables): string {
  budget.spendOn(text);
  if (text.length > LIMITS.characters) throw new InterpolationError(TOO_LONG);
  return text;
}
