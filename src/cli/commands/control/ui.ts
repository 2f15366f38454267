import { isatty } from 'node:tty';
import { ControlClient } from '../../../control/client.ts';
import { handleSignals, STOP_SIGNALS } from '../../boot/signal-inbox.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';
import { attachTerminal } from '../attach/session.ts';

/** `ownedBy` is the socket of the `jann up --ui` that started this one. */
export async function ui({ ownedBy, ...target }: TargetFlags & { ownedBy?: string }): Promise<number> {
  if (!isatty(0) || !isatty(1))
    throw new CliError('the dashboard needs a terminal; `jann status` and `jann logs` do not');
  const client = ownedBy ? new ControlClient(ownedBy) : await connectTo(target);
  // Ink and chalk read the environment as they load. With CI set, Ink would draw only its last frame, and chalk ignores
  // NO_COLOR.
  for (const name of ['CI', 'CONTINUOUS_INTEGRATION']) delete process.env[name];
  if (process.env.NO_COLOR) process.env.FORCE_COLOR = '0';
  const { showDashboard } = await import('../../../ui/show.tsx');
  const stopRequest = new AbortController();
  handleSignals((signal) => STOP_SIGNALS.includes(signal) && stopRequest.abort());
  const attach = async (name: string): Promise<string> =>
    (await attachTerminal(client, name, stopRequest.signal)).message;
  const result = await showDashboard(client, ownedBy !== undefined, stopRequest.signal, attach);
  // The owner takes exit code 0 as the wish to stop the tree, so only a key may lead to it.
  if (ownedBy && stopRequest.signal.aborted) throw new CliError('it was told to end by a signal', 1);
  if (ownedBy && result === 'ended') throw new CliError('it lost its connection to the run', 1);
  if (result === 'ended') await say('the run has ended');
  return 0;
}
