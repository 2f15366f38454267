import { CST, Lexer } from 'yaml';
import { ExpandedSource } from './expanded-source.ts';
import type { Replacement } from './references.ts';

/** Each repair lexes the text again. This bounds the characters that are lexed in all. */
const MOST_WORK = 2_000_000;
const MOST_REPAIRS = 200;
const CLOSED = { '"': /"(?:[^"\\]|\\.)*"/sy, "'": /'(?:[^']|'')*'(?!')/y };

/**
 * Rewrites as standard YAML what only Go's parser takes: the escape `\'`, a comment with no space before it, lines of
 * quoted text or of `[ ]` that are indented too little, and further documents. `onCut` is told where those begin.
 */
export function asStandardYaml(source: ExpandedSource, onCut: (typedOffset: number) => void): ExpandedSource {
  let current = source;
  for (let round = 1; round <= MOST_REPAIRS && round * current.text.length <= MOST_WORK; round++) {
    const before = current;
    const repairs = firstRepairs(current.text, (offset) => onCut(before.typedOffset(offset)));
    if (repairs.length === 0) break;
    current = new ExpandedSource(current, repairs, () => '');
  }
  return current;
}

/** The repairs up to the first one after which the rest has to be lexed anew. */
function firstRepairs(text: string, onCut: (offset: number) => void): Replacement[] {
  const repairs: Replacement[] = [];
  const insert = (at: number, by: string): number => repairs.push({ from: at, to: at, by });
  const columnOf = (offset: number): number => offset - text.lastIndexOf('\n', offset - 1);
  let [offset, isScalar, hasContent, depth, flowStart] = [0, false, false, 0, 0];
  for (const token of new Lexer().lex(text)) {
    const type: CST.TokenType | null = isScalar ? 'scalar' : CST.tokenType(token);
    isScalar = token === CST.SCALAR;
    if (isScalar || token === CST.DOCUMENT) continue;
    if (type === 'flow-error-end') {
      insert(offset, ' '.repeat(columnOf(flowStart)));
      break;
    }
    if (type === 'doc-start' && hasContent) {
      if (/^[ \t]*[^\s#]/m.test(text.slice(offset + token.length))) onCut(offset);
      return [...repairs, { from: offset, to: text.length, by: '' }];
    }
    if (type === 'double-quoted-scalar' || type === 'single-quoted-scalar') {
      const pattern = CLOSED[type === 'double-quoted-scalar' ? '"' : "'"];
      pattern.lastIndex = offset;
      const whole = pattern.exec(text)?.[0] ?? '';
      if (whole.length > token.length) {
        for (const { index } of whole.matchAll(/\n/g))
          insert(offset + index + 1, ' '.repeat(Math.min(columnOf(offset), 80)));
        break;
      }
      for (const { 0: escaped, index } of type === 'double-quoted-scalar' ? token.matchAll(/\\./gs) : [])
        if (escaped === "\\'") repairs.push({ from: offset + index, to: offset + index + 1, by: '' });
    }
    if (type === 'comment' && /\S/.test(text.charAt(offset - 1))) insert(offset, ' ');
    if ((type === 'flow-seq-start' || type === 'flow-map-start') && depth++ === 0) flowStart = offset;
    if (type === 'flow-seq-end' || type === 'flow-map-end') depth--;
    hasContent ||= type === 'map-value-ind';
    offset += token.length;
  }
  return repairs;
}
