/** ` (did you mean "x"?)` if one of `candidates` is close to `word`, and otherwise nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = closest(word, candidates);
  return match === undefined ? '' : ` (did you mean "${match}"?)`;
}

function closest(word: string, candidates: Iterable<string>): string | undefined {
  const simplify = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const wanted = simplify(word);
  let best: string | undefined;
  let shortest = Math.min(2, Math.max(1, Math.floor(wanted.length / 3))) + 1;
  for (const candidate of candidates) {
    const offered = simplify(candidate);
    if (Math.abs(offered.length - wanted.length) >= shortest || offered.length > 100) continue;
    const distance = editDistance(wanted, offered);
    if (distance < shortest) [best, shortest] = [candidate, distance];
  }
  return best;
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
