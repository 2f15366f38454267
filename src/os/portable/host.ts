import { createHost } from '../create-host.ts';
import type { CommandHost } from '../host.ts';
import { IN_ENVIRONMENT, Marks } from '../tree/marks.ts';
import { claimBlock } from './port-claim.ts';
import { systemPs } from './ps.ts';
import { PsTable } from './ps-table.ts';

const NO_PS = 'ps is missing, so processes that leave their group are not found';

/** The Host for macOS, which also runs on Linux. It finds descendants through ps, and cannot adopt orphans. */
export function portableHost(): CommandHost {
  const marks = new Marks(() => IN_ENVIRONMENT);
  const ps = systemPs();
  return createHost({
    table: ps && new PsTable(ps, marks),
    marks,
    claimBlock,
    // The BSDs let a loopback address be bound while the wildcard is in use, so both are tried.
    bindAddresses: ['127.0.0.1', '::1', '0.0.0.0', '::'],
    warnings: ps ? [] : [NO_PS],
  });
}
