import { formatWarning, ManifestError, type Problem } from '../../manifest/source/problem.ts';
import { toError } from '../../util/errors.ts';
import type { Supervisor } from '../supervisor.ts';
import { reload } from './reloader.ts';

const MOST_SHOWN = 5;

/**
 * Reloads with no client to answer, so what goes wrong is a warning. `beforeWarning` is awaited if the manifest is
 * invalid, so that whoever reads the warning and mends a file is not too early.
 */
export async function reloadUnattended(
  supervisor: Supervisor,
  beforeWarning?: (error: ManifestError) => Promise<void>,
): Promise<void> {
  const show = (problems: readonly Problem[]): void => {
    for (const problem of problems.slice(0, MOST_SHOWN)) supervisor.warn(formatWarning(problem));
  };
  try {
    await reload(supervisor, { planned: (_, warnings) => show(warnings) });
  } catch (error) {
    const isInvalid = error instanceof ManifestError;
    if (isInvalid) await beforeWarning?.(error);
    if (supervisor.stopping || supervisor.summary) return;
    if (isInvalid) show(error.problems);
    supervisor.warn(`the manifest is not reloaded${isInvalid ? '' : `: ${toError(error).message}`}`);
  }
}
