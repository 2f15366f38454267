import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Launch } from './child.ts';

/** Where a simple command begins, past any assignments and the words that only pass it on. */
const PROGRAM = /(?:^|[;&|(\n])\s*(?:(?:exec|env|\w+=[^\s;&|]*)[ \t]+){0,32}(\w[\w.-]*)(?=[\s;&|)]|$)/g;
const LONGEST_READ = 4096;
const MOST_PROGRAMS = 32;

/** What to suggest for a program that is not on the `PATH`, if it is one that `npm run` would have found. */
export function npxHint(program: string, cwd: string): string | undefined {
  for (let directory = cwd; program !== ''; directory = dirname(directory)) {
    if (existsSync(join(directory, 'node_modules/.bin', program)))
      return `it is in node_modules/.bin, so try \`npx ${program}\``;
    if (directory === dirname(directory)) break;
  }
  return undefined;
}

/** The same for a command that a shell has ended with 127, which does not say what it missed. */
export function npxHintForScript(script: string, { cwd, env }: Pick<Launch, 'cwd' | 'env'>): string | undefined {
  const path = (env.PATH ?? '').split(':');
  const programs = [...script.slice(0, LONGEST_READ).matchAll(PROGRAM)].slice(0, MOST_PROGRAMS);
  for (const [, program = ''] of programs) {
    const hint = npxHint(program, cwd);
    if (hint && !path.some((directory) => existsSync(resolve(cwd, directory, program))))
      return `${program} is not on the PATH; ${hint}`;
  }
  return undefined;
}
