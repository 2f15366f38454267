import { render } from 'ink';
import type { ControlClient, ControlError } from '../control/client.ts';
import { Dashboard } from './dashboard.tsx';
import { Model } from './model.ts';

/** Line wrap is turned off, so that a character that is wider than we measured cannot break the layout. */
const ALTERNATE_SCREEN = { enter: '\x1b[?1049h\x1b[H\x1b[?7l', leave: '\x1b[?7h\x1b[?1049l' };

/** Shows the dashboard until the person leaves it, `abort` fires or the run ends, and says which it was. */
export async function showDashboard(
  client: ControlClient,
  ownsTree: boolean,
  abort: AbortSignal,
): Promise<'left' | 'ended'> {
  const model = new Model(client);
  process.stdout.write(ALTERNATE_SCREEN.enter);
  const app = render(<Dashboard model={model} ownsTree={ownsTree} />, { exitOnCtrlC: false, patchConsole: false });
  const exited = app.waitUntilExit();
  abort.addEventListener('abort', () => app.unmount());
  try {
    return await Promise.race([
      exited.then(() => 'left' as const),
      // A refusal has a status, and comes from a run that has not ended.
      model.follow().then(
        () => 'ended' as const,
        (error: ControlError) => (error.status === undefined ? ('ended' as const) : Promise.reject(error)),
      ),
    ]);
  } finally {
    app.unmount();
    await exited.catch(() => {});
    process.stdout.write(ALTERNATE_SCREEN.leave);
  }
}
