const LONGEST_WORD = 100;
/** These bound the time of one search: the candidates that it looks at, and the cells of their distance tables. */
const MOST_CANDIDATES = 20_000;
const MOST_CELLS = 300_000;

/** ` (did you mean "x"?)` if one of `candidates` is close to `word`, and otherwise nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = closest(word, candidates);
  return match === undefined ? '' : ` (did you mean "${match}"?)`;
}

function closest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > 2 * LONGEST_WORD) return undefined;
  const simplify = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const wanted = simplify(word);
  let best: string | undefined;
  let shortest = Math.min(2, Math.max(1, Math.floor(wanted.length / 3))) + 1;
  let [seen, cells] = [0, 0];
  for (const candidate of candidates) {
    if (++seen > MOST_CANDIDATES || cells > MOST_CELLS) break;
    if (candidate.length > 2 * LONGEST_WORD) continue;
    const offered = simplify(candidate);
    if (Math.abs(offered.length - wanted.length) >= shortest || offered.length > LONGEST_WORD) continue;
    const [a, b] = withoutCommonEnds(wanted, offered);
    cells += a.length * b.length;
    const distance = editDistance(a, b);
    if (distance < shortest) [best, shortest] = [candidate, distance];
  }
  return best;
}

function withoutCommonEnds(a: string, b: string): [string, string] {
  const shorter = Math.min(a.length, b.length);
  let [start, end] = [0, 0];
  while (start < shorter && a[start] === b[start]) start++;
  while (start + end < shorter && a.at(-1 - end) === b.at(-1 - end)) end++;
  return [a.slice(start, a.length - end), b.slice(start, b.length - end)];
}

/** Insertions, deletions, substitutions and swaps of neighbours each count as one. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1), swap));
    }
  }
  return at(a.length, b.length);
}

/** A `didYouMean` that answers only its first `most` calls, since each one searches all candidates. */
export function limitedSuggestions(most: number): typeof didYouMean {
  let made = 0;
  return (word, candidates) => (made++ < most ? didYouMean(word, candidates) : '');
}
