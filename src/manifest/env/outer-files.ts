import type { Files } from '../source/files.ts';
import type { Problem } from '../source/problem.ts';
import type { Spec } from '../spec.ts';
import { type EnvFileStore, EnvFiles, type EnvFileUse } from './env-files.ts';
import { maskingWarnings } from './masking.ts';
import type { Scope } from './scope.ts';

/** The env files that apply though no node names them. */
export type OuterFiles = Pick<Spec, 'format' | 'envFiles' | 'dotenv'>;

export function withOuterFiles(
  outer: Scope,
  { format, envFiles: named, dotenv }: OuterFiles,
  envFiles: EnvFiles,
  problems: Problem[],
): Scope {
  const uses = named.map((path): EnvFileUse => ({ path, role: 'required' }));
  if (dotenv !== undefined) uses.unshift({ path: dotenv, role: 'dotenv' });
  return envFiles.apply(outer, format === 'procfile' ? 'caller' : 'files', uses, problems);
}

/** What is wrong with the `.env`, and what it masks. Ask once every named env file has been read. */
export function dotenvWarnings(outer: Scope, outerFiles: OuterFiles, store: EnvFileStore, files: Files): Problem[] {
  const { format, dotenv } = outerFiles;
  if (dotenv === undefined) return [];
  const warnings: Problem[] = [];
  const envFiles = new EnvFiles(store, { warn: (warning) => warnings.push(warning) });
  withOuterFiles(outer.withNewBudget(), outerFiles, envFiles, []);
  const isOverridden = (name: string): boolean => format !== 'procfile' && outer.get(name) !== undefined;
  return [...warnings, ...maskingWarnings(dotenv, store, files, isOverridden)];
}
