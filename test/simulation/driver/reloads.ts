import { loadManifestText } from '../../../src/manifest/load.ts';
import { ManifestError } from '../../../src/manifest/source/problem.ts';
import { outcomeOfReload } from '../../../src/supervisor/reload/outcome.ts';
import { reload } from '../../../src/supervisor/reload/reloader.ts';
import { RequestError } from '../../../src/supervisor/request-error.ts';
import { edited, spoiled } from '../reload/scenario/edits.ts';
import { manifestText } from '../scenario/manifest-text.ts';
import { isCommand, nodesOf } from '../scenario/nodes.ts';

/** The action that saves the manifest with a step's `edits`, and perhaps a `mistake`, and then runs `jann reload`. */
export function reloadAction({ scenario, supervisor, programs, log }, announce) {
  let saved = { root: scenario.root };
  let read = saved;
  supervisor.reread = (ports) => {
    read = saved;
    log.add('read', {});
    return loadManifestText(spoiled(manifestText(read), read.mistake), ports);
  };
  supervisor.events.subscribe(({ type }) => {
    if (type !== 'tree-reloaded') return;
    for (const node of nodesOf(read.root).filter(isCommand)) programs.script(node.name, node);
    log.add('reloaded', {});
  });

  return async ({ edits, mistake, dryRun }) => {
    saved = { root: edited(saved.root, edits), mistake };
    const id = announce({ action: 'reload', edits, mistake, dryRun });
    const planned = (changes) => log.add('planned', { id, changes: changes.map(({ action, name }) => [action, name]) });
    try {
      const changes = await reload(supervisor, { dryRun, planned });
      const { exitCode, message } = dryRun ? {} : await outcomeOfReload(supervisor, changes);
      log.add('answer', { id, exitCode, message });
    } catch (error) {
      const refusal = error instanceof ManifestError ? 'invalid' : error instanceof RequestError && error.reason;
      if (refusal) log.add('answer', { id, refusal, message: error.message });
      else log.add('fault', { rule: 'exception', message: error.stack });
    }
  };
}
