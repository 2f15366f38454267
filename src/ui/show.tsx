import { render } from 'ink';
import type { ControlClient, ControlError } from '../control/client.ts';
import { toError } from '../util/errors.ts';
import { Dashboard, type DashboardProps } from './dashboard.tsx';
import { Model } from './model.ts';
import { FIRST_VIEW } from './view-state.ts';

/** Line wrap is turned off, so that a character that is wider than we measured cannot break the layout. */
const ALTERNATE_SCREEN = { enter: '\x1b[?1049h\x1b[H\x1b[?7l', leave: '\x1b[?7h\x1b[?1049l' };

/**
 * Shows the dashboard until the person leaves it, `abort` fires or the run ends, and says which it was.
 * `attach` has the terminal until it resolves, with a message for the title line.
 */
export async function showDashboard(
  client: ControlClient,
  ownsTree: boolean,
  abort: AbortSignal,
  attach: (name: string) => Promise<string>,
): Promise<'left' | 'ended'> {
  const model = new Model(client);
  const view = { current: FIRST_VIEW };
  // A refusal has a status, and comes from a run that has not ended.
  const ended = model.follow().then(
    () => 'ended' as const,
    (error: ControlError) => (error.status === undefined ? ('ended' as const) : Promise.reject(error)),
  );
  while (!abort.aborted) {
    const chosen: string[] = [];
    const result = await draw({ model, ownsTree, view, onAttach: (name) => chosen.push(name) }, ended, abort);
    const [name] = chosen;
    if (result === 'ended' || name === undefined) return result;
    model.notice = await attach(name).catch((error) => toError(error).message);
  }
  return 'left';
}

async function draw(props: DashboardProps, ended: Promise<'ended'>, abort: AbortSignal): Promise<'left' | 'ended'> {
  process.stdout.write(ALTERNATE_SCREEN.enter);
  const app = render(<Dashboard {...props} />, { exitOnCtrlC: false, patchConsole: false });
  const exited = app.waitUntilExit();
  const unmount = (): void => app.unmount();
  abort.addEventListener('abort', unmount);
  try {
    return await Promise.race([exited.then(() => 'left' as const), ended]);
  } finally {
    abort.removeEventListener('abort', unmount);
    unmount();
    await exited.catch(() => {});
    process.stdout.write(ALTERNATE_SCREEN.leave);
  }
}
