import type { KeyObject } from 'node:crypto';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { toError } from '../util/errors.ts';
import { CertificateError, type Certificates, readCertificates, readKey } from './pem.ts';
import { dateProblem, isSelfIssued, keyProblem, type Role, roleProblem } from './verify.ts';

export interface KeyPair {
  readonly chain: Certificates;
  readonly key: KeyObject;
}

/**
 * Reads a certificate chain and its key. The key must belong to the first certificate, or with `any`, to any of them.
 */
export function readPair(certFile: string, keyFile: string, match: 'first' | 'any' = 'first'): KeyPair {
  const [chain, key] = [readCertificates(certFile), readKey(keyFile)];
  if (!chain.slice(0, match === 'first' ? 1 : undefined).some((certificate) => certificate.checkPrivateKey(key)))
    throw new CertificateError(`${keyFile} is not the key of ${certFile}`);
  return { chain, key };
}

/** Like `readPair`, and throws for any problem with its use by `role` that can be found without a peer. */
export function readUsablePair(certFile: string, keyFile: string, role: Role): KeyPair {
  const pair = readPair(certFile, keyFile);
  const [leaf] = pair.chain;
  const problem = dateProblem(leaf) ?? roleProblem(leaf, role) ?? keyProblem(leaf) ?? contextProblem(pairPem(pair));
  if (problem) throw new CertificateError(`${certFile} ${problem}`);
  return pair;
}

export function readAuthorities(path: string): Certificates {
  const authorities = readCertificates(path);
  const problems = authorities.map((authority) =>
    authority.ca || isSelfIssued(authority) ? dateProblem(authority) : 'is not the certificate of an authority',
  );
  if (problems.every(Boolean)) throw new CertificateError(`${path} ${problems[0]}`);
  return authorities;
}

export function pairPem({ chain, key }: KeyPair): { cert: string; key: string } {
  return { cert: chain.join(''), key: String(key.export({ type: 'pkcs8', format: 'pem' })) };
}

/** Why OpenSSL refuses to load these, as it does with a weak key or digest. */
export function contextProblem(pem: SecureContextOptions): string | undefined {
  try {
    createSecureContext(pem);
    return undefined;
  } catch (error) {
    return `cannot be used for TLS: ${toError(error).message.split(':').at(-1)}`;
  }
}
