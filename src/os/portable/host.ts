import { createHost } from '../create-host.ts';
import type { CommandHost } from '../host.ts';
import { IN_ENVIRONMENT, Marks } from '../tree/marks.ts';

/** The Host for macOS, which also runs on Linux. It has no process table, so it follows process groups only. */
export function portableHost(): CommandHost {
  return createHost({
    marks: new Marks(() => IN_ENVIRONMENT),
    // The BSDs let a loopback address be bound while the wildcard is in use, so both are tried.
    bindAddresses: ['127.0.0.1', '::1', '0.0.0.0', '::'],
    warnings: [],
  });
}
