import { LIMITS, TOO_MANY_MEMBERS } from '../limits.ts';
import { ManifestError, MOST_WARNINGS, type Problem, type Source } from '../source/problem.ts';

export interface Entry {
  readonly name: string;
  readonly command: string;
  /** Where its line begins. */
  readonly offset: number;
}

const ENTRY = /^\s*([\w-]+)\s*:\s*(\S.*)$/;

/** The entries of a Procfile. Lines that are skipped or renamed are reported in `warnings`. */
export function parseProcfile(source: Source, warnings: Problem[]): Entry[] {
  const entries: Entry[] = [];
  const { lines, skipped } = readLines(source);
  const written = new Set(lines.map(({ name }) => name));
  const uses = new Map<string, number>();

  for (const { name, command, offset } of lines) {
    let use = (uses.get(name) ?? 0) + 1;
    while (use > 1 && written.has(`${name}-${use}`)) use++;
    uses.set(name, use);
    if (use > 1 && warnings.length < MOST_WARNINGS)
      warnings.push(source.problem(offset, `"${name}" is used again, so this entry is named "${name}-${use}"`));
    entries.push({ name: use > 1 ? `${name}-${use}` : name, command, offset });
  }

  const expected = 'expected NAME: COMMAND, such as "web: node server.js"';
  if (entries.length === 0)
    throw new ManifestError([source.problem(skipped[0] ?? 0, `there is no entry; ${expected}`)]);
  for (const offset of skipped) warnings.push(source.problem(offset, `this line is skipped; ${expected}`));
  return entries;
}

/** The entries with their names as written, and the offsets of the first lines that are no entry. */
function readLines(source: Source): { lines: Entry[]; skipped: number[] } {
  const lines: Entry[] = [];
  const skipped: number[] = [];
  for (const { 0: line, index: offset } of source.text.matchAll(/^[^\S\n\u2028\u2029]*[^\s#].*/gm)) {
    const [, name, command] = ENTRY.exec(line.trimEnd()) ?? [];
    if (name !== undefined && command !== undefined) lines.push({ name, command, offset });
    else if (skipped.length < MOST_WARNINGS) skipped.push(offset);
    if (lines.length > LIMITS.members) throw new ManifestError([source.problem(offset, TOO_MANY_MEMBERS)]);
  }
  return { lines, skipped };
}

/** Every entry is given a port, but most have no use for it. */
export function usesPort(command: string): boolean {
  return /\$\{?PORT\b/.test(command);
}
