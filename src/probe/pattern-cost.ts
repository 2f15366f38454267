/** A few milliseconds of backtracking at the worst. */
const MOST_STEPS = 4_000_000;
const ESCAPE_OR_CLASS = /\\.|\[(?:\\.|[^\]\\])*\]/gs;

/**
 * Returns a function that says whether matching `pattern` against these lines is sure to be quick. It errs on the side
 * of "no". Each repeat multiplies the ways to match by the length of the line, and each choice doubles them.
 */
export function quickFor({ source, flags }: RegExp): (lines: readonly string[]) => boolean {
  const operators = source.replace(ESCAPE_OR_CLASS, 'x').replace(/\(\?/g, '(');
  // A repeated group can take exponential time. Back-references and the nested classes of `v` are not analysed.
  if (/\)[*+{]/.test(operators) || /\\[1-9k]/.test(source) || flags.includes('v')) return () => false;
  const repeats = operators.match(/[*+{]/g)?.length ?? 0;
  const choices = operators.match(/\||(?<![*+}?])\?/g)?.length ?? 0;
  if (repeats + choices === 0) return () => true;
  const steps = (line: string): number => (line.length + 1) ** (repeats + 1) * 2 ** choices;
  return (lines) => lines.reduce((sum, line) => sum + steps(line), 0) <= MOST_STEPS;
}
