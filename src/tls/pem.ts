import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { plainReason } from '../util/errors.ts';

/** Its message names the file that is wrong, and says why. */
export class CertificateError extends Error {
  override readonly name = 'CertificateError';
}

export type Certificates = readonly [X509Certificate, ...X509Certificate[]];

/** The certificates in a PEM file, in order, or the one in a DER file. */
export function readCertificates(path: string): Certificates {
  const bytes = read(path);
  const blocks = pemBlocks(bytes);
  const encoded = blocks.filter((block) => block.startsWith('-----BEGIN CERTIFICATE-----'));
  // A file that is still being written would otherwise pass for a shorter chain.
  if (textOf(bytes).split('-----BEGIN CERTIFICATE-----').length - 1 > encoded.length)
    throw new CertificateError(`${path} holds a certificate that is cut short`);
  try {
    const [first = bytes, ...rest] = encoded;
    return [new X509Certificate(first), ...rest.map((block) => new X509Certificate(block))];
  } catch {
    const found = /^-----BEGIN (.+?)-----/.exec(blocks[0] ?? '')?.[1]?.toLowerCase();
    if (encoded.length > 0) throw new CertificateError(`${path} holds a damaged certificate`);
    throw new CertificateError(
      found ? `${path} holds a ${found}, not a certificate` : `${path} holds no PEM certificate`,
    );
  }
}

export function readKey(path: string): KeyObject {
  const block = pemBlocks(read(path)).find((candidate) => /^-----BEGIN [A-Z ]*PRIVATE KEY/.test(candidate));
  if (!block) throw new CertificateError(`${path} holds no PEM private key`);
  if (block.includes('ENCRYPTED'))
    throw new CertificateError(`${path} is protected by a passphrase, which jann cannot ask for`);
  try {
    return createPrivateKey(block);
  } catch {
    throw new CertificateError(`${path} holds a damaged private key`);
  }
}

function read(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new CertificateError(`cannot read ${path}: ${plainReason(error)}`);
  }
}

/** PEM is ASCII, so dropping NULs reads UTF-16 too. */
function textOf(bytes: Buffer): string {
  return bytes.toString('latin1').replaceAll('\0', '');
}

/** Lines lose the spaces that pasting adds. */
function pemBlocks(bytes: Buffer): string[] {
  return Array.from(textOf(bytes).matchAll(/-----BEGIN ([A-Z0-9 ]+)-----[\s\S]*?-----END \1-----/g), ([block]) =>
    block
      .split(/[\r\n]+/)
      .map((line) => line.trim())
      .filter(Boolean)
      .join('\n'),
  );
}
