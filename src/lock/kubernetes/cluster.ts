import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { CertFiles } from '../../tls/identity.ts';
import { plainReason } from '../../util/errors.ts';
import { StoreError } from '../store.ts';

/** An API server, and how to log in to it. */
export interface Cluster {
  readonly server: URL;
  /** The namespace to use if the store's URL names none. */
  defaultNamespace(): string;
  /** Reads the files anew at each call, because tokens and certificates are replaced while we run. */
  readCredentials(): Credentials;
}

export interface Credentials {
  readonly token: string | undefined;
  readonly tls: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
  /** Where each part came from, for messages. */
  readonly sources: CertFiles & { readonly login: string };
}

export function badSettings(problem: string): StoreError {
  return new StoreError(`cannot use Kubernetes as the lock store: ${problem}`, true);
}

export function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw badSettings(`cannot read ${path}: ${plainReason(error)}`);
  }
}

/** Trims a bearer token, and throws unless it can go into a header as it is. */
export function checkToken(text: string, source: string): string {
  const token = text.trim();
  if (token === '') throw badSettings(`the token in ${source} is empty`);
  if (/[^\x21-\x7e]/.test(token)) throw badSettings(`the token in ${source} is not one word of ASCII`);
  return token;
}
