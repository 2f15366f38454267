import { relative } from 'node:path';
import { formatNames } from '../../util/names.ts';
import type { Files } from '../source/files.ts';
import type { Problem } from '../source/problem.ts';
import type { EnvEntry } from './env-file.ts';
import type { EnvFileStore } from './env-files.ts';

/**
 * Vite, Next and Rails let `.env.local` override `.env`, but not the environment. So a name that jann exports from
 * `.env` hides its value in `.env.local`. `isOverridden` says which names get their value from elsewhere anyway.
 */
export function maskingWarnings(
  dotenv: string,
  store: EnvFileStore,
  files: Files,
  isOverridden: (name: string) => boolean,
): Problem[] {
  const local = `${dotenv}.local`;
  const entriesOf = (path: string): Map<string, EnvEntry> =>
    new Map(store.versionsOf({ path, role: 'dotenv' }).first.entries.map((entry) => [entry.name, entry]));
  const exported = entriesOf(dotenv);
  if (exported.size === 0 || store.isNamed(dotenv) || store.isNamed(local)) return [];
  // A pipe is left for the program that it is meant for.
  if (files.stamp(local).kind !== 'regular') return [];
  const hidden = entriesOf(local);
  const masking = [...exported.values()].filter(
    ({ name, text }) => (hidden.get(name)?.text ?? text) !== text && !isOverridden(name),
  );
  const [first] = masking;
  if (!first) return [];
  const message =
    `this masks ${formatNames(masking.map(({ name }) => name))} in ${relative('.', local)}, because jann exports .env; ` +
    'turn that off with --no-dotenv, or `dotenv: false` in a manifest';
  return [first.source.unquotedProblem(first.offset, message)];
}
