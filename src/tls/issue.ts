import 'reflect-metadata';
import { generateKeyPairSync, type KeyObject, randomBytes, webcrypto, type X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { DAY_MS, firstToExpire } from './expiry.ts';
import { readPair } from './load.ts';
import { CertificateError } from './pem.ts';
import { dateProblem, isSelfIssued, type Role, USAGE_OIDS } from './verify.ts';

/** In PEM. */
export interface Pair {
  readonly cert: string;
  readonly key: string;
}

export interface Authority {
  readonly certificate: x509.X509Certificate;
  readonly key: KeyObject;
  /** The intermediates that a certificate from it must carry, in PEM. */
  readonly chain: string;
}

export interface Request {
  readonly name: string;
  /** DNS names and IP addresses. */
  readonly hosts: readonly string[];
  readonly roles: readonly Role[];
  readonly days: number;
}

/** A certificate is valid from a little earlier, for machines whose clocks are behind. */
const BACKDATE_MS = 3_600_000;
const CURVES: Record<string, [curve: string, hash: string]> = {
  prime256v1: ['P-256', 'SHA-256'],
  secp384r1: ['P-384', 'SHA-384'],
  secp521r1: ['P-521', 'SHA-512'],
};

export async function createAuthority(days: number): Promise<Authority & { pair: Pair }> {
  // The suffix tells two authorities apart, in messages and in a file that holds both.
  const pair = await sign(`jann CA ${randomBytes(3).toString('hex')}`, days, undefined, [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
  ]);
  return { certificate: new x509.X509Certificate(pair.cert), key: pair.privateKey, chain: '', pair };
}

/** `expiresFirst` is the authority's certificate, or one above it in the file that ends sooner. */
export function loadAuthority(certFile: string, keyFile: string): Authority & { expiresFirst: X509Certificate } {
  const { chain, key } = readPair(certFile, keyFile, 'any');
  const signer = chain.find((certificate) => certificate.checkPrivateKey(key)) as X509Certificate;
  const problem = signer.ca ? dateProblem(signer) : 'is not the certificate of an authority';
  if (problem) throw new CertificateError(`${certFile} ${problem}`);
  if (!algorithmOf(key)) throw new CertificateError(`${keyFile} is not an RSA, Ed25519 or NIST curve key`);
  const intermediates = isSelfIssued(signer) ? [] : chain.filter((certificate) => !isSelfIssued(certificate));
  return {
    certificate: new x509.X509Certificate(signer.toString()),
    key,
    chain: intermediates.join(''),
    expiresFirst: firstToExpire(signer, chain, []),
  };
}

export async function issue(authority: Authority, { name, hosts, roles, days }: Request): Promise<Pair> {
  const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
  const authorityId = authority.certificate.getExtension(x509.SubjectKeyIdentifierExtension)?.keyId;
  const { cert, key } = await sign(name, days, authority, [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension(roles.map((role) => USAGE_OIDS[role])),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
    ...(authorityId ? [new x509.AuthorityKeyIdentifierExtension(authorityId)] : []),
  ]);
  return { cert: cert + authority.chain, key };
}

/** Makes a P-256 key and its certificate, which signs itself if there is no `authority`. */
async function sign(
  name: string,
  days: number,
  authority: Authority | undefined,
  extensions: x509.Extension[],
): Promise<Pair & { privateKey: KeyObject }> {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const spki = new Uint8Array(publicKey.export({ type: 'spki', format: 'der' }));
  const signer = authority?.key ?? privateKey;
  const algorithm = algorithmOf(signer) as { name: string };
  const subject = new x509.Name([{ CN: [name] }]);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(16).toString('hex')}`,
    subject,
    issuer: authority?.certificate.subjectName ?? subject,
    notBefore: new Date(Date.now() - BACKDATE_MS),
    notAfter: new Date(Date.now() + days * DAY_MS),
    publicKey: spki,
    signingKey: await webcrypto.subtle.importKey(
      'pkcs8',
      signer.export({ type: 'pkcs8', format: 'der' }),
      algorithm,
      false,
      ['sign'],
    ),
    signingAlgorithm: algorithm,
    extensions: [...extensions, await x509.SubjectKeyIdentifierExtension.create(spki)],
  });
  return {
    cert: `${certificate.toString('pem')}\n`,
    key: String(privateKey.export({ type: 'pkcs8', format: 'pem' })),
    privateKey,
  };
}

function algorithmOf(key: KeyObject): { name: string; hash?: string; namedCurve?: string } | undefined {
  if (key.asymmetricKeyType === 'rsa') return { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
  if (key.asymmetricKeyType === 'ed25519') return { name: 'Ed25519' };
  const [namedCurve, hash] = CURVES[key.asymmetricKeyDetails?.namedCurve ?? ''] ?? [];
  return namedCurve === undefined ? undefined : { name: 'ECDSA', namedCurve, hash };
}
