import { CST, Lexer } from 'yaml';

/* Counts what is in a file from its tokens alone. That builds nothing, and is far quicker than parsing it. */

export interface Counts {
  readonly values: number;
  readonly members: number;
}

/** The place at which a text is sure to have more of something than there is room for. */
export interface Excess {
  readonly of: keyof Counts;
  readonly offset: number;
}

/** A token's type, with `text` for the contents of a scalar that has no quotes. */
type TokenType = CST.TokenType | 'text' | null;

const VALUE_STARTS: ReadonlySet<TokenType> = new Set([
  'scalar',
  'single-quoted-scalar',
  'double-quoted-scalar',
  'alias',
  'flow-seq-start',
  'flow-map-start',
] as const);
/** The lexer adds these, and they are not in the text. */
const MARKERS: ReadonlySet<TokenType> = new Set(['scalar', 'doc-mode', 'flow-error-end'] as const);
/** Matches at the start of every member, and elsewhere too. */
const POSSIBLE_MEMBER = /-\s+\{?|\{/;
const MEMBERS_KEY = /^["']?(ordered|parallel|members)["']?$/;

/** Its counts can only be too low, since it does not expand aliases. */
export function findExcess(text: string, room: Counts): Excess | undefined {
  const mostMembers = text.split(POSSIBLE_MEMBER, room.members + 2).length - 1;
  if (text.length < room.values && mostMembers <= room.members) return undefined;
  const members = new MemberCounter();
  // Values are counted in two ways: those that have a token, and the places that hold one.
  let [written, places, offset, lineStart] = [0, 0, 0, 0];
  let type: TokenType = null;
  for (const lexeme of new Lexer().lex(text)) {
    type = type === 'scalar' ? 'text' : CST.tokenType(lexeme);
    if (type === 'map-value-ind') places += 2;
    else if (type === 'seq-item-ind') places++;
    else if (VALUE_STARTS.has(type)) written++;
    members.take(type, lexeme, offset - lineStart);
    if (written > room.values || places > room.values) return { of: 'values', offset };
    if (members.count > room.members) return { of: 'members', offset };
    if (!MARKERS.has(type)) offset += lexeme.length;
    if (lexeme.endsWith('\n')) lineStart = offset;
  }
  return undefined;
}

/** Counts the items in the lists of groups, except under the `x-` keys that only hold anchors. */
class MemberCounter {
  count = 0;
  /** The keys and list items that the token is within, from the outermost. An item has the key ''. */
  readonly #blocks: { readonly key: string; readonly column: number }[] = [];
  /** For each `[` or `{` that is open, whether it is a list of members. */
  readonly #brackets: boolean[] = [];
  #scalar = '';
  #scalarColumn = 0;
  /** The key whose value comes next. */
  #key = '';
  #isInAnchors = false;

  take(type: TokenType, lexeme: string, column: number): void {
    switch (type) {
      case 'text':
      case 'single-quoted-scalar':
      case 'double-quoted-scalar':
        this.#scalar = lexeme;
        this.#scalarColumn = column;
        this.#key = '';
        break;
      case 'map-value-ind':
        this.#enterKey();
        break;
      case 'seq-item-ind':
        this.#leaveBlocksFrom(column + 1);
        if (this.#holdsMembers(this.#blocks.at(-1)?.key)) this.count++;
        this.#blocks.push({ key: '', column: column + 1 });
        this.#key = '';
        break;
      case 'flow-seq-start':
      case 'flow-map-start':
        if (this.#brackets.at(-1)) this.count++;
        this.#brackets.push(type === 'flow-seq-start' && this.#holdsMembers(this.#key));
        this.#key = '';
        break;
      case 'flow-seq-end':
      case 'flow-map-end':
        this.#brackets.pop();
    }
  }

  #enterKey(): void {
    this.#key = this.#scalar;
    if (this.#brackets.length === 0) {
      this.#leaveBlocksFrom(this.#scalarColumn);
      this.#blocks.push({ key: this.#key, column: this.#scalarColumn });
    }
    const isAtTop = this.#blocks.length + this.#brackets.length === 1;
    if (isAtTop) this.#isInAnchors = /^["']?x-/.test(this.#key);
  }

  #leaveBlocksFrom(column: number): void {
    while ((this.#blocks.at(-1)?.column ?? -1) >= column) this.#blocks.pop();
  }

  #holdsMembers(key = ''): boolean {
    return !this.#isInAnchors && MEMBERS_KEY.test(key);
  }
}
