import { formatWarning, ManifestError, type Problem } from '../../manifest/source/problem.ts';
import { toError } from '../../util/errors.ts';
import type { Supervisor } from '../supervisor.ts';
import { reload } from './reloader.ts';

const MOST_SHOWN = 5;

/** Reloads with no client to answer, so what goes wrong is a warning. Resolves with the manifest's problems. */
export async function reloadUnattended(supervisor: Supervisor): Promise<readonly Problem[]> {
  const show = (problems: readonly Problem[]): void => {
    for (const problem of problems.slice(0, MOST_SHOWN)) supervisor.warn(formatWarning(problem));
  };
  try {
    await reload(supervisor, { planned: (_, warnings) => show(warnings) });
    return [];
  } catch (error) {
    if (supervisor.stopping || supervisor.summary) return [];
    const problems = error instanceof ManifestError ? error.problems : [];
    show(problems);
    supervisor.warn(`the manifest is not reloaded${problems.length > 0 ? '' : `: ${toError(error).message}`}`);
    return problems;
  }
}
