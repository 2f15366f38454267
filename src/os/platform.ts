import type { CommandHost } from './host.ts';
import type { PortSystem } from './port-allocator.ts';
import type { FastLauncher, LaunchRequest } from './spawn/launcher.ts';
import type { WithGroups } from './spawn/users.ts';
import type { Marks } from './tree/marks.ts';
import type { ProcessTable, Reaper } from './tree/process-table.ts';

/** The parts of a Host that differ between operating systems. */
export interface Platform {
  /** Without one, a process tree is only its process group. */
  readonly table?: ProcessTable | undefined;
  readonly reaper?: Reaper;
  readonly marks: Marks;
  /** A launcher that is faster than Node's, if there is one that can serve `request`. */
  readonly fastLauncher?: (request: Pick<LaunchRequest, 'stdio' | 'detached'>) => FastLauncher | undefined;
  readonly withGroups?: WithGroups | undefined;
  /** A port is free if it can be bound on all of these. */
  readonly bindAddresses: readonly string[];
  readonly claimBlock: PortSystem['claimBlock'];
  readonly portsInUse?: PortSystem['portsInUse'];
  readonly localListeners?: CommandHost['localListeners'];
  readonly findListener?: CommandHost['findListener'];
  readonly warnings: readonly string[];
}
