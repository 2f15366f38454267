import { BadValue } from '../../../../util/parse.ts';
import { LIMITS } from '../../../limits.ts';
import { type Data, FUNCTIONS } from './data.ts';

export type Expression =
  | { readonly constant: Data }
  /** `.A.B` starts from the current value, `$x.A.B` from a variable, and `$.A.B` from all the `vars`. */
  | { readonly keys: readonly string[]; readonly variable: string | undefined }
  | { readonly call: string; readonly operands: readonly Expression[] };

/** An expression, after any `$x :=` or `$x =`. Only a `range` has two targets: for the key, and for the item. */
export interface Action {
  readonly targets: readonly string[];
  readonly declares: boolean;
  readonly expression: Expression;
}

export type Piece =
  | string
  | Action
  | (Action & {
      readonly block: 'if' | 'with' | 'range';
      readonly body: readonly Piece[];
      readonly otherwise: readonly Piece[];
    });

/** No word has a slash, so that a comment that is never closed ends the reading at once. */
const TOKEN = /\s*("(?:[^"\\\n]|\\.)*"|`[^`]*`|:?=|[()|,]|[^\s()|,:=/"`{}]+)/y;
const VARIABLE = /^\$[\p{L}\p{Nd}_]*$/u;
const COMMENT = /\s*\/\*.*?\*\//sy;
const CLOSE = /\s+-\}\}\s*|\s*\}\}/y;

function unreadable(): BadValue {
  return new BadValue('this is a Go template that jann cannot read; for a plain "{{", write {{"{{"}}');
}

/** Parses the usual part of Go's text/template: all but named templates and a few functions. */
export function parseTemplate(text: string): Piece[] {
  const stream = lex(text).values();
  const { pieces, closer } = parsePieces(stream, 0);
  if (closer) throw unreadable();
  return pieces;
}

/** Plain text, and the tokens of each action. */
function lex(text: string): (string | string[])[] {
  const found: (string | string[])[] = [];
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  };
  for (let open = text.indexOf('{{'); open >= 0; open = text.indexOf('{{', position)) {
    const before = text.slice(position, open);
    position = open + 2;
    found.push(take(/-(?=\s)/y) ? before.trimEnd() : before);
    const isComment = take(COMMENT) !== null;
    const tokens: string[] = [];
    while (!take(CLOSE)) {
      const token = take(TOKEN)?.[1];
      if (token === undefined || isComment) throw unreadable();
      tokens.push(token);
    }
    if (!isComment) found.push(tokens);
  }
  return [...found, text.slice(position)];
}

type Stream = Iterator<string | string[]>;

/** Reads up to the end of the text, or to an `else` or `end`, whose tokens are the `closer`. */
function parsePieces(stream: Stream, depth: number): { pieces: Piece[]; closer?: string[] } {
  const pieces: Piece[] = [];
  for (let next = stream.next(); !next.done; next = stream.next()) {
    const { value } = next;
    if (typeof value === 'string') pieces.push(value);
    else if (value[0] === 'else' || value[0] === 'end') return { pieces, closer: value };
    else pieces.push(parsePiece(value, stream, depth));
  }
  return { pieces };
}

function parsePiece(tokens: readonly string[], stream: Stream, depth: number): Piece {
  const [block, ...rest] = tokens;
  if (block !== 'if' && block !== 'with' && block !== 'range') return parseAction(tokens, 1);
  if (depth > LIMITS.levels) throw unreadable();
  const action = parseAction(rest, block === 'range' ? 2 : 1);
  const { pieces: body, closer: [closer, ...chained] = [] } = parsePieces(stream, depth + 1);
  if (closer === 'end' && chained.length === 0) return { ...action, block, body, otherwise: [] };
  if (closer !== 'else') throw unreadable();
  if (chained[0] === block) return { ...action, block, body, otherwise: [parsePiece(chained, stream, depth + 1)] };
  const { pieces: otherwise, closer: last } = parsePieces(stream, depth + 1);
  if (chained.length > 0 || last?.join() !== 'end') throw unreadable();
  return { ...action, block, body, otherwise };
}

function parseAction(tokens: readonly string[], mostTargets: number): Action {
  const sign = tokens.findIndex((token) => token === ':=' || token === '=');
  if (sign < 0) return { targets: [], declares: false, expression: parseExpression(tokens) };
  const targets = tokens.slice(0, sign).join(' ').split(' , ');
  if (targets.length > mostTargets || !targets.every((name) => VARIABLE.test(name))) throw unreadable();
  return { targets, declares: tokens[sign] === ':=', expression: parseExpression(tokens.slice(sign + 1)) };
}

function parseExpression(all: readonly string[]): Expression {
  const tokens = all.toReversed();
  const pipeline = (depth: number, piped?: Expression): Expression => {
    if (depth > LIMITS.levels) throw unreadable();
    const call = FUNCTIONS.has(tokens.at(-1) ?? '') ? tokens.pop() : undefined;
    const operands: Expression[] = [];
    while (tokens.length > 0 && !/^[|)]$/.test(tokens.at(-1) ?? '')) {
      const token = tokens.pop() as string;
      operands.push(token === '(' ? pipeline(depth + 1) : parseOperand(token));
      if (token === '(' && tokens.pop() !== ')') throw unreadable();
    }
    if (piped) operands.push(piped);
    const [only] = operands;
    if (!only || (call === undefined && (operands.length > 1 || piped))) throw unreadable();
    const result = call === undefined ? only : { call, operands };
    return tokens.at(-1) === '|' && tokens.pop() ? pipeline(depth + 1, result) : result;
  };
  const expression = pipeline(0);
  if (tokens.length > 0) throw unreadable();
  return expression;
}

function parseOperand(token: string): Expression {
  if (token === '.') return { keys: [], variable: undefined };
  const [start = '', ...keys] = token.split('.');
  if ((start === '' || VARIABLE.test(start)) && keys.every((key) => /^[\p{L}_][\p{L}\p{Nd}_]*$/u.test(key)))
    return { keys, variable: start || undefined };
  if (token.startsWith('`')) return { constant: token.slice(1, -1) };
  if (!/^(".*"|-?\d.*|true|false)$/s.test(token)) throw unreadable();
  try {
    return { constant: JSON.parse(token) };
  } catch {
    throw unreadable();
  }
}
