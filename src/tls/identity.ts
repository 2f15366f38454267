import type { KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { toError } from '../util/errors.ts';
import { CertificateError, type Certificates, readCertificates, readKey } from './pem.ts';
import { dateProblem, type Role, roleProblem } from './verify.ts';

export interface CertFiles {
  /** The authorities that the other side must be signed by. */
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** The name that the server's certificate must have, if not the one it is reached by. */
  readonly serverName?: string | undefined;
}

/** A directory as `jann certs init` makes it, or the files one by one. */
export type Certs = string | CertFiles;

/** One side's TLS material, checked and in PEM. */
export interface Identity {
  readonly files: CertFiles;
  readonly pem: { readonly ca?: string | undefined; readonly cert?: string; readonly key?: string };
}

/**
 * The paths of the files for `role`. With `pair` optional, as for a database client, a directory may have only ca.crt.
 */
export function certFiles(certs: Certs, role: Role, pair: 'required' | 'optional' = 'required'): CertFiles {
  if (typeof certs !== 'string') return certs;
  const [ca, cert, key] = ['ca.crt', `${role}.crt`, `${role}.key`].map((name) => join(certs, name));
  return pair === 'optional' && !existsSync(cert as string) ? { ca } : { ca, cert, key };
}

/** Reads and checks the files. Throws a `CertificateError` for any problem that can be found without connecting. */
export function loadIdentity(files: CertFiles, role: Role): Identity {
  const toPem = (certificates: Certificates): string => certificates.join('');
  const ca = files.ca === undefined ? undefined : toPem(readAuthorities(files.ca));
  if (files.cert === undefined && files.key === undefined) return { files, pem: { ca } };
  if (files.cert === undefined || files.key === undefined)
    throw new CertificateError('a certificate and its key go together');

  const { chain, key } = readPair(files.cert, files.key);
  const problem = dateProblem(chain[0]) ?? roleProblem(chain[0], role);
  if (problem) throw new CertificateError(`${files.cert} ${problem}`);
  const pem = { ca, cert: toPem(chain), key: String(key.export({ type: 'pkcs8', format: 'pem' })) };
  try {
    createSecureContext(pem);
  } catch (error) {
    throw new CertificateError(`${files.cert} cannot be used for TLS: ${toError(error).message.split(':').at(-1)}`);
  }
  return { files, pem };
}

/**
 * Reads a certificate chain and its key. The key must belong to the first certificate, or with `any`, to any of them.
 */
export function readPair(
  certFile: string,
  keyFile: string,
  match: 'first' | 'any' = 'first',
): { chain: Certificates; key: KeyObject } {
  const [chain, key] = [readCertificates(certFile), readKey(keyFile)];
  if (!chain.slice(0, match === 'first' ? 1 : undefined).some((certificate) => certificate.checkPrivateKey(key)))
    throw new CertificateError(`${keyFile} is not the key of ${certFile}`);
  return { chain, key };
}

export function readAuthorities(path: string): Certificates {
  const authorities = readCertificates(path);
  const problems = authorities.map((authority) =>
    authority.ca || authority.subject === authority.issuer
      ? dateProblem(authority)
      : 'is not the certificate of an authority',
  );
  if (problems.every(Boolean)) throw new CertificateError(`${path} ${problems[0]}`);
  return authorities;
}
