import { Metadata } from '@grpc/grpc-js';
import type { ClaimDetails } from '../store.ts';

// What jann adds to locket's protocol travels in gRPC metadata, which other clients and servers ignore.

/** Which method of the store a Lock or a Release stands for. */
export type Intent =
  { readonly method: 'lock' | 'revoke' } | { readonly method: 'acquire' | 'renew'; readonly leaseSeconds: number };

export type Extras = Pick<ClaimDetails, 'token' | 'renewing'>;

const METHOD = 'jann-method';
const LEASE = 'jann-lease';
/** In every answer of a server that understands intents. */
const VERSION = 'jann-locket-version';
const TOKEN = 'jann-lock-token';
const RENEWING = 'jann-lock-renewing';

const read = (metadata: Metadata, name: string): string | undefined => metadata.get(name)[0]?.toString();

export function writeIntent(intent: Intent | undefined): Metadata {
  const metadata = new Metadata();
  if (intent) metadata.set(METHOD, intent.method);
  if (intent && 'leaseSeconds' in intent) metadata.set(LEASE, String(intent.leaseSeconds));
  return metadata;
}

/** A lease that is missing or malformed is NaN, which the store refuses. */
export function readIntent(metadata: Metadata): Intent | undefined {
  const method = read(metadata, METHOD);
  if (method === 'acquire' || method === 'renew') return { method, leaseSeconds: Number(read(metadata, LEASE) || NaN) };
  return method === 'lock' || method === 'revoke' ? { method } : undefined;
}

export function writeExtras({ token, renewing }: Extras = {}): Metadata {
  const metadata = new Metadata();
  metadata.set(VERSION, '1');
  if (token !== undefined) metadata.set(TOKEN, String(token));
  if (renewing !== undefined) metadata.set(RENEWING, String(renewing));
  return metadata;
}

/** Undefined if the answer is from a server that knows nothing of these additions, such as Go's. */
export function readExtras(metadata: Metadata): Extras | undefined {
  if (read(metadata, VERSION) === undefined) return undefined;
  const [token, renewing] = [read(metadata, TOKEN), read(metadata, RENEWING)];
  return { token: token ? Number(token) : undefined, renewing: renewing ? renewing === 'true' : undefined };
}
