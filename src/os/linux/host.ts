import { createHost } from '../create-host.ts';
import type { CommandHost } from '../host.ts';
import { IN_ENVIRONMENT, type MarkCarrier, Marks } from '../tree/marks.ts';
import { canChangeThreadUser, withGroups } from './groups.ts';
import { findListener, localListeners, portsInUse } from './listener.ts';
import { markCarrier } from './mark-carrier.ts';
import { claimBlock } from './port-claim.ts';
import { canLaunchDirectly, launchDirectly } from './posix-spawn.ts';
import { hasProcfs, procfsTable } from './procfs.ts';
import { Subreaper } from './reaper.ts';

const NO_PROCFS = '/proc is missing or of another PID namespace, so processes that leave their group are not found';

/** The pids in a /proc of another namespace are not ours, so the guardian must not read it, even through ps. */
const UNREADABLE: MarkCarrier = { ...IN_ENVIRONMENT, places: [] };

/** The Host for Linux. It finds descendants through /proc, and can adopt and reap orphans. */
export function linuxHost(): CommandHost {
  const procfs = hasProcfs();
  const reaper = new Subreaper();
  // Only the CLI reaps. The library shares its process with threads that may start children of their own.
  const marks = new Marks(() => (procfs ? markCarrier(reaper.active) : UNREADABLE));
  return createHost({
    ...(procfs && { table: procfsTable(marks), findListener, localListeners, portsInUse }),
    claimBlock,
    reaper,
    marks,
    fastLauncher: (request) =>
      reaper.active && canLaunchDirectly(request) ? (whole) => launchDirectly(whole, reaper) : undefined,
    get withGroups() {
      return canChangeThreadUser() ? withGroups : undefined;
    },
    // Linux refuses a loopback address while the wildcard is bound, so the wildcard need not be tried.
    bindAddresses: ['127.0.0.1', '::1'],
    warnings: procfs ? [] : [NO_PROCFS],
  });
}
