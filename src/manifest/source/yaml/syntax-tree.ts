import { Composer, type CST, type ErrorCode, isAlias, isMap, isScalar, type ParsedNode, Parser } from 'yaml';
import { MOST_PROBLEMS } from '../problem.ts';
import { type Collection, finishedItems, replaceFinishedItems } from './batches.ts';
import { type Lexeme, lex } from './lexemes.ts';

/** A YAML node with no more than the converter needs. A mapping's items are its keys and values in turn. */
export type SyntaxNode = { readonly offset: number; readonly anchor?: string } & (
  | { readonly text: string }
  | { readonly alias: string }
  | { readonly list: readonly (SyntaxNode | null)[] }
  | { readonly mapping: readonly (SyntaxNode | null)[] }
);

export interface SyntaxFault {
  readonly code: ErrorCode;
  readonly message: string;
  readonly offset: number;
}

export interface SyntaxTree {
  /** Of no use if there are faults. */
  readonly root: SyntaxNode | null;
  readonly faults: readonly SyntaxFault[];
}

type FaultPosition = number | readonly number[] | { readonly offset: number; readonly source?: unknown };

const TOKENS_PER_BATCH = 2000;
/** Valid YAML finishes an item long before this. */
const MOST_TOKENS_PER_ITEM = 30_000;
// Duplicate keys and aliases are left to the converter, which handles them in linear time.
const OPTIONS = { schema: 'failsafe', uniqueKeys: false, keepSourceTokens: true } as const;

export interface SyntaxOptions {
  /** Parsing stops at once where collections nest deeper than this. */
  readonly deepest: number;
  /** Told of each token before it is parsed. It may throw. */
  readonly onToken?: (text: string, offset: number) => void;
  readonly tokensPerBatch?: number;
}

/** Parses one YAML document in little memory. */
export function parseSyntax(text: string, options: SyntaxOptions): SyntaxTree {
  return new SyntaxReader(text, options).read();
}

class SyntaxReader {
  readonly #text: string;
  readonly #options: SyntaxOptions;
  readonly #parser = new Parser();
  readonly #composer = this.#newComposer();
  readonly #faults: SyntaxFault[] = [];
  /** The items that have been taken out of each collection. */
  readonly #taken = new WeakMap<CST.Token, (SyntaxNode | null)[]>();
  #tokens = 0;
  #tokensAtLastItem = 0;
  #hasDocument = false;
  #stopped = false;

  constructor(text: string, options: SyntaxOptions) {
    this.#text = text;
    this.#options = options;
  }

  read(): SyntaxTree {
    lex(this.#text, (lexeme) => this.#take(lexeme));
    if (this.#stopped) return { root: null, faults: this.#faults };
    for (const token of this.#parser.end()) this.#compose(token);
    const [document] = this.#composer.end(true, this.#text.length);
    return { root: this.#compact(document?.contents ?? null), faults: this.#faults };
  }

  #take(lexeme: Lexeme): boolean {
    const parser = this.#parser;
    const { deepest, tokensPerBatch = TOKENS_PER_BATCH } = this.#options;
    if (typeof lexeme === 'number') {
      parser.offset += lexeme;
      return true;
    }
    this.#options.onToken?.(lexeme, parser.offset);
    for (const token of parser.next(lexeme)) this.#compose(token);
    const outermost = parser.stack[0];
    if (this.#hasDocument && outermost?.type === 'document') this.#stop(outermost.offset, 'MULTIPLE_DOCS');
    // The stack also holds the document and a scalar.
    else if (parser.stack.length > deepest + 2) this.#stop(parser.offset, 'RESOURCE_EXHAUSTION');
    else if (++this.#tokens % tokensPerBatch === 0) this.#takeFinishedItems();
    return !this.#stopped;
  }

  #compose(token: CST.Token): void {
    this.#hasDocument ||= token.type === 'document';
    if (token.type !== 'error') Array.from(this.#composer.next(token));
    else {
      const found = token.source ? `: ${JSON.stringify(token.source)}` : '';
      this.#report(token, 'UNEXPECTED_TOKEN', token.message + found);
    }
  }

  #takeFinishedItems(): void {
    for (const token of this.#parser.stack) {
      if ('items' in token && token.items.length > (this.#taken.has(token) ? 2 : 1)) this.#takeFrom(token);
    }
    if (this.#tokens - this.#tokensAtLastItem > MOST_TOKENS_PER_ITEM)
      this.#stop(this.#parser.offset, 'UNEXPECTED_TOKEN', 'thousands of tokens come before this with no value');
  }

  #takeFrom(collection: Collection): void {
    const [batch] = this.#newComposer().compose(finishedItems(collection, this.#parser.offset));
    const contents = batch?.contents ?? null;
    this.#taken.set(collection, this.#itemsOf(contents, this.#taken.get(collection)));
    replaceFinishedItems(collection, contents?.range[1] ?? this.#parser.offset);
    this.#tokensAtLastItem = this.#tokens;
  }

  #compact(node: ParsedNode | null): SyntaxNode | null {
    if (!node) return null;
    const offset = node.range[0];
    if (isAlias(node)) return { offset, alias: node.source };
    let compact: SyntaxNode;
    if (isScalar(node)) compact = { offset, text: node.source };
    else {
      const items = this.#itemsOf(node, node.srcToken && this.#taken.get(node.srcToken));
      compact = isMap(node) ? { offset, mapping: items } : { offset, list: items };
    }
    return node.anchor ? { ...compact, anchor: node.anchor } : compact;
  }

  /** A collection's items. If some were `taken` before, the rest are added to those, without the placeholder. */
  #itemsOf(node: ParsedNode | null, taken: (SyntaxNode | null)[] | undefined): (SyntaxNode | null)[] {
    if (!node || !('items' in node)) return taken ?? [];
    const first = taken ? 1 : 0;
    const parts = isMap(node)
      ? node.items.slice(first).flatMap(({ key, value }) => [key, value])
      : node.items.slice(first);
    const items = parts.map((part) => this.#compact(part));
    if (!taken) return items;
    for (const item of items) taken.push(item);
    return taken;
  }

  /** The composer's own handler makes an `Error` of every fault, and there may be millions. */
  #newComposer(): Composer {
    const composer = new Composer(OPTIONS);
    Reflect.set(composer, 'onError', this.#report.bind(this));
    return composer;
  }

  #report(at: FaultPosition, code: ErrorCode, message: string, warning = false): void {
    const offset = typeof at === 'number' ? at : 'offset' in at ? at.offset : (at[0] ?? 0);
    if (warning && !(code === 'TAG_RESOLVE_FAILED' && !HARMLESS_TAG.test(this.#text.slice(offset, offset + 8)))) return;
    if (this.#faults.length < MOST_PROBLEMS) this.#faults.push({ code, message, offset });
    else this.#stopped = true;
  }

  #stop(offset: number, code: ErrorCode, message = ''): void {
    this.#report(offset, code, message);
    this.#stopped = true;
  }
}

/** Every scalar is kept as text, so these tags change nothing. */
const HARMLESS_TAG = /^!!(int|float|bool|null)(?![^\s,\]}])/;
