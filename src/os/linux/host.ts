import { createHost } from '../create-host.ts';
import type { CommandHost } from '../host.ts';
import { IN_ENVIRONMENT, Marks } from '../tree/marks.ts';
import { withGroups } from './groups.ts';
import { findListener } from './listener.ts';
import { markCarrier } from './mark-carrier.ts';
import { canLaunchDirectly, launchDirectly } from './posix-spawn.ts';
import { hasProcfs, procfsTable } from './procfs.ts';
import { Subreaper } from './reaper.ts';

const NO_PROCFS = '/proc is missing or of another PID namespace, so processes that leave their group are not found';

/** The Host for Linux. It finds descendants through /proc, and can adopt and reap orphans. */
export function linuxHost(): CommandHost {
  const procfs = hasProcfs();
  const marks = new Marks(procfs ? markCarrier : () => IN_ENVIRONMENT);
  const reaper = new Subreaper();
  return createHost({
    ...(procfs && { table: procfsTable(marks), findListener }),
    reaper,
    marks,
    fastLauncher: (request) =>
      reaper.active && canLaunchDirectly(request) ? (whole) => launchDirectly(whole, reaper) : undefined,
    withGroups,
    // Linux refuses a loopback address while the wildcard is bound, so the wildcard need not be tried.
    bindAddresses: ['127.0.0.1', '::1'],
    warnings: procfs ? [] : [NO_PROCFS],
  });
}
