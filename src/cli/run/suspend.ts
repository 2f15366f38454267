import { markSuspended } from '../../control/suspension.ts';
import type { CommandHost } from '../../os/host.ts';
import { withCookedTerminal } from './terminal.ts';

/**
 * Makes Ctrl-Z suspend every child along with this process, and `fg` or `bg` continue them. The children have sessions of
 * their own, so the terminal's signal does not reach them. `socket` is the control socket, if there is one.
 */
export function suspendOnCtrlZ(host: CommandHost, socket: string | undefined): void {
  let suspending = false;
  const suspendSelf = (): void => {
    if (socket) markSuspended(socket, true);
    process.off('SIGTSTP', onSignal);
    // The call returns once we are continued. Where no shell could do that, the kernel drops the signal.
    // After `bg`, making the terminal raw again suspends us until `fg`, so that is done before the children run.
    withCookedTerminal(() => process.kill(process.pid, 'SIGTSTP'));
    process.on('SIGTSTP', onSignal);
    if (socket) markSuspended(socket, false);
    // The window may have been resized while another job had the terminal.
    process.emit('SIGWINCH', 'SIGWINCH');
  };
  const onSignal = (): void => {
    if (suspending) return;
    suspending = true;
    void host.suspendDuring(suspendSelf).finally(() => {
      suspending = false;
    });
  };
  // A handler is there already if the manifest forwards the signal.
  if (process.listenerCount('SIGTSTP') === 0) process.on('SIGTSTP', onSignal);
}
