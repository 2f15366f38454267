import type { X509Certificate } from 'node:crypto';
import { checkServerIdentity } from 'node:tls';
import type { Certificates } from './pem.ts';

export type Role = 'server' | 'client';
export const ROLES: readonly Role[] = ['server', 'client'];

export const USAGE_OIDS: Readonly<Record<Role, string>> = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2' };
const ANY_USAGE = '2.5.29.37.0';
/** The keys that can sign a TLS 1.3 handshake, by curve or else by type. */
const SIGNING_KEYS = ['rsa', 'rsa-pss', 'ed25519', 'ed448', 'prime256v1', 'secp384r1', 'secp521r1'];

/** Like the other checks here, returns a phrase to put after the file's name, or undefined if nothing is wrong. */
export function dateProblem({ validFrom, validTo }: X509Certificate): string | undefined {
  if (Date.parse(validTo) < Date.now()) return `expired on ${formatDate(validTo)}`;
  return Date.parse(validFrom) > Date.now() ? `is not valid until ${formatDate(validFrom)}` : undefined;
}

export function roleProblem(certificate: X509Certificate, role: Role): string | undefined {
  return rolesOf(certificate).includes(role) ? undefined : `was not issued for use by a ${role}`;
}

export function keyProblem({ publicKey }: X509Certificate): string | undefined {
  const kind = publicKey.asymmetricKeyDetails?.namedCurve ?? publicKey.asymmetricKeyType ?? 'unknown';
  return SIGNING_KEYS.includes(kind) ? undefined : `cannot be used for TLS: it has a ${kind} key`;
}

export function nameProblem(certificate: X509Certificate, host: string): string | undefined {
  if (!checkServerIdentity(host, certificate.toLegacyObject())) return undefined;
  return `is for ${namesOf(certificate).join(', ') || 'no host name'}, not for ${host}`;
}

/**
 * Follows `chain`, a certificate and perhaps intermediates, up to one of `authorities`. It names the certificate to
 * blame for the common problems, but only a handshake applies every rule.
 */
export function chainProblem(
  [leaf, ...rest]: Certificates,
  authorities: Certificates,
  caFile: string,
): string | undefined {
  const candidates = [...authorities, ...rest];
  let current = leaf;
  for (let steps = 0; steps <= candidates.length; steps++) {
    const subject = current;
    const signers = candidates.filter((other) => signed(other, subject));
    const signer = signers.find((other) => !dateProblem(other)) ?? signers[0];
    if (!signer) break;
    if (signer.fingerprint256 === current.fingerprint256 && authorities.includes(signer)) return undefined;
    const problem = signer.ca ? dateProblem(signer) : 'is not an authority';
    if (problem) return `was signed by "${commonName(signer.subject)}", which ${problem}`;
    if (authorities.includes(signer)) return undefined;
    current = signer;
  }
  return `does not lead to an authority in ${caFile}: it needs "${commonName(current.issuer)}"`;
}

export function signed(signer: X509Certificate, certificate: X509Certificate): boolean {
  // `checkIssued` compares names as OpenSSL does, but is also false for a signer that may not sign certificates.
  const named = certificate.issuer === signer.subject || certificate.checkIssued(signer);
  return named && certificate.verify(signer.publicKey);
}

export function isSelfIssued({ subject, issuer }: X509Certificate): boolean {
  return subject === issuer;
}

export function rolesOf({ keyUsage }: X509Certificate): Role[] {
  return ROLES.filter((role) => !keyUsage || keyUsage.includes(USAGE_OIDS[role]) || keyUsage.includes(ANY_USAGE));
}

export function namesOf({ subjectAltName = '' }: X509Certificate): string[] {
  return Array.from(subjectAltName.matchAll(/(?:DNS|IP Address):([^,]+)/g), ([, name = '']) =>
    name.replace(/^(0:)+/, '::'),
  );
}

export function commonName(distinguishedName = ''): string {
  return /^CN=(.*)$/m.exec(distinguishedName)?.[1] ?? distinguishedName.replaceAll('\n', ', ');
}

export function formatDate(date: string | number): string {
  return new Date(date).toISOString().slice(0, 10);
}
