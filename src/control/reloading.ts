import { outcomeOfReload } from '../supervisor/reload/outcome.ts';
import { ManifestError, reload } from '../supervisor/reload/reloader.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { ReloadMessage } from './protocol.ts';
import type { Reply } from './reply.ts';

/** Reloads the manifest, and streams the plan and then the outcome. The reload goes on if the client leaves. */
export async function serveReload(supervisor: Supervisor, dryRun: boolean, reply: Reply<ReloadMessage>): Promise<void> {
  try {
    const changes = await reload(supervisor, {
      dryRun,
      planned(changes, warnings) {
        reply.begin();
        reply.send({ type: 'planned', changes, warnings });
      },
    });
    if (!dryRun) reply.send({ type: 'reloaded', ...(await outcomeOfReload(supervisor, changes, reply.gone)) });
  } catch (error) {
    if (error instanceof ManifestError) {
      reply.begin();
      reply.send({ type: 'invalid', problems: error.problems });
    } else if (error instanceof RequestError && reply.hasBegun)
      reply.send({ type: 'reloaded', exitCode: 1, message: error.message });
    else throw error;
  }
  reply.end();
}
