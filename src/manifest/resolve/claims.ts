import { resolve } from 'node:path';
import type { Scope } from '../env/scope.ts';
import type { ClaimSettings } from '../schema/claim.ts';

/** A claim's settings with the store filled in from `JANN_LOCK_STORE`, and its paths made absolute. */
export function locateClaim(claim: ClaimSettings | undefined, folder: string, scope: Scope): ClaimSettings | undefined {
  if (!claim) return undefined;
  const inFolder = (path: string | undefined): string | undefined => path && resolve(folder, path);
  const { certs } = claim;
  return {
    ...claim,
    store:
      claim.store?.replace(/^sqlite:(?:\/\/)?(.+)/, (_, path: string) => `sqlite:${inFolder(path)}`) ??
      (scope.get('JANN_LOCK_STORE') || undefined),
    certs:
      typeof certs === 'object'
        ? { ...certs, ca: inFolder(certs.ca), cert: inFolder(certs.cert), key: inFolder(certs.key) }
        : inFolder(certs),
  };
}
