import { CliError } from '../../errors.ts';
import type { TargetFlags } from '../../target/connect.ts';
import type { StoreFlags } from '../../target/open-store.ts';

/** The flags of a command that addresses either a running tree or a store. */
export type PoolFlags = TargetFlags & StoreFlags;

/** The store that the flags name, or nothing if they are meant for a running tree. */
export function chosenStore(flags: PoolFlags): string | undefined {
  const { store, file, instance } = flags;
  if (store === undefined && (flags.certs ?? flags.ca ?? flags.cert ?? flags.key ?? flags.serverName))
    throw new CliError('certificates go with --store');
  if (store !== undefined && (file ?? instance)) throw new CliError('--store does not go with -f or --instance');
  return store;
}
