import { generateKeyPairSync, type KeyObject, type KeyPairKeyObjectResult, sign, X509Certificate } from 'node:crypto';
import { BIT_STRING, elementsOf, encode, SEQUENCE } from './der.ts';
import type { KeyPair } from './load.ts';
import type { Certificates } from './pem.ts';
import { signed } from './verify.ts';

const ECDSA_WITH_SHA256 = Buffer.from('300a06082a8648ce3d040302', 'hex');
const VERSION_TAG = 0xa0;

/**
 * Copies of a chain and its authorities that differ only in their keys and signatures, and the key of the first. They
 * let a certificate whose key is elsewhere be put to a handshake. A copy has a good signature only if its original has.
 */
export function standIns(chain: Certificates, authorities: Certificates): { pair: KeyPair; authorities: Certificates } {
  const keys = new Map<string, KeyPairKeyObjectResult>();
  const keysOf = ({ publicKey }: X509Certificate): KeyPairKeyObjectResult => {
    const id = spki(publicKey).toString('hex');
    const pair = keys.get(id) ?? newKeys();
    keys.set(id, pair);
    return pair;
  };
  const copy = (original: X509Certificate): X509Certificate => {
    const signer = [...authorities, ...chain].find((other) => signed(other, original));
    return withKeys(original, keysOf(original).publicKey, (signer ? keysOf(signer) : newKeys()).privateKey);
  };
  const copies = ([first, ...rest]: Certificates): Certificates => [copy(first), ...rest.map(copy)];
  return { pair: { chain: copies(chain), key: keysOf(chain[0]).privateKey }, authorities: copies(authorities) };
}

function withKeys(original: X509Certificate, publicKey: KeyObject, signingKey: KeyObject): X509Certificate {
  // RFC 5280, 4.1: an optional version, then serial number, algorithm, issuer, validity, subject and public key.
  const fields = elementsOf(elementsOf(original.raw)[0] as Buffer);
  const serialAt = fields[0]?.[0] === VERSION_TAG ? 1 : 0;
  fields[serialAt + 1] = ECDSA_WITH_SHA256;
  fields[serialAt + 5] = spki(publicKey);
  const body = encode(SEQUENCE, ...fields);
  const signature = encode(BIT_STRING, Buffer.of(0), sign('sha256', body, signingKey));
  return new X509Certificate(encode(SEQUENCE, body, ECDSA_WITH_SHA256, signature));
}

const newKeys = (): KeyPairKeyObjectResult => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const spki = (key: KeyObject): Buffer => key.export({ type: 'spki', format: 'der' });
