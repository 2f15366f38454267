import { resolve } from 'node:path';
import { type ClaimOptions, checkOptions } from '../../lock/claim-session.ts';
import { openStore } from '../../lock/open-store.ts';
import type { LockStore } from '../../lock/store.ts';
import { type Certs, certFiles } from '../../tls/identity.ts';
import { toError } from '../../util/errors.ts';
import { relativeStorePath } from '../../util/store-path.ts';
import { CliError } from '../errors.ts';
import { say } from '../print.ts';

export interface StoreFlags {
  readonly store?: string;
  readonly certs?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly serverName?: string;
}

export interface ClaimFlags extends StoreFlags, Pick<ClaimOptions, 'owner' | 'ttl' | 'retry' | 'wait' | 'hold'> {
  readonly value?: string;
  readonly presence?: boolean;
}

/** The certificates that the flags name. `--ca`, `--cert` and `--key` each override a file in the `--certs` directory. */
export function certsOf({ certs, ca, cert, key, serverName }: StoreFlags): Certs | undefined {
  if (![ca, cert, key, serverName].some(Boolean)) return certs;
  const inDirectory = certs === undefined ? {} : certFiles(certs, 'client', 'optional');
  return { ca: ca ?? inDirectory.ca, cert: cert ?? inDirectory.cert, key: key ?? inDirectory.key, serverName };
}

/** What a command opens a store or a queue with. */
export function storeOptionsOf(flags: StoreFlags): { certs: Certs | undefined; onWarning(message: string): void } {
  return { certs: certsOf(flags), onWarning: (message) => void say(`warning: ${message}`) };
}

/** The claim that the flags describe, checked. */
export function claimOf(
  key: string,
  { owner, value, ttl, retry, wait, hold }: ClaimFlags,
): ClaimOptions & { value?: string } {
  if (ttl !== undefined && ttl < 1000) throw new CliError('--ttl must be at least 1s');
  const claim = { key, owner, value, ttl, retry, wait, hold };
  checkOptions(claim);
  return claim;
}

/** A variable is inherited across directories, so a relative path in it names another store in each. */
export async function warnOfRelativeStore({ store }: Pick<StoreFlags, 'store'>): Promise<void> {
  const path = store === undefined ? relativeStorePath(process.env.JANN_LOCK_STORE) : undefined;
  if (path)
    await say(
      `JANN_LOCK_STORE has a relative path, which is ${resolve(path)} here and another store in another directory`,
    );
}

/** Opens the store that the flags name, calls `use`, and closes it. A failure to open it counts as bad input. */
export async function withStore<T>(flags: StoreFlags, use: (store: LockStore) => Promise<T>): Promise<T> {
  await warnOfRelativeStore(flags);
  const store = await openStore(flags.store, storeOptionsOf(flags)).catch((error: unknown) => {
    throw new CliError(toError(error).message);
  });
  return use(store).finally(() => store.close());
}
