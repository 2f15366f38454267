import { ManifestError, type Problem, type Source } from '../source/problem.ts';

export interface Entry {
  readonly name: string;
  readonly command: string;
  /** Where its line begins. */
  readonly offset: number;
}

const ENTRY = /^\s*([\w-]+)\s*:\s*(\S.*?)\s*$/;

/** The entries of a Procfile. Lines that are skipped or renamed are reported in `warnings`. */
export function parseProcfile(source: Source, warnings: Problem[]): Entry[] {
  const entries: Entry[] = [];
  const skipped: number[] = [];
  const lines = Array.from(source.text.matchAll(/^[^\S\n]*[^\s#].*/gm), ({ 0: line, index }) => ({
    match: ENTRY.exec(line),
    offset: index,
  }));
  const written = new Set(lines.map(({ match }) => match?.[1]));
  const uses = new Map<string, number>();

  for (const { match, offset } of lines) {
    const [, name, command] = match ?? [];
    if (name === undefined || command === undefined) {
      skipped.push(offset);
      continue;
    }
    let use = (uses.get(name) ?? 0) + 1;
    while (use > 1 && written.has(`${name}-${use}`)) use++;
    uses.set(name, use);
    if (use > 1)
      warnings.push(source.problem(offset, `"${name}" is used again, so this entry is named "${name}-${use}"`));
    entries.push({ name: use > 1 ? `${name}-${use}` : name, command, offset });
  }

  const expected = 'expected NAME: COMMAND, such as "web: node server.js"';
  if (entries.length === 0)
    throw new ManifestError([source.problem(skipped[0] ?? 0, `there is no entry; ${expected}`)]);
  for (const offset of skipped) warnings.push(source.problem(offset, `this line is skipped; ${expected}`));
  return entries;
}

/** Every entry is given a port, but most have no use for it. */
export function usesPort(command: string): boolean {
  return /\$\{?PORT\b/.test(command);
}
