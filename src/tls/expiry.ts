import type { X509Certificate } from 'node:crypto';
import type { Certificates } from './pem.ts';
import { commonName, formatDate, isSelfIssued, signed } from './verify.ts';

export const DAY_MS = 86_400_000;
/** How long before an expiry it is warned of. */
export const NOTICE_DAYS = 30;

/** When a file stops working. */
export interface Expiry {
  /** Milliseconds since the epoch. */
  readonly at: number;
  /** Names the file in messages, and the certificate that expires if that is not the file's own. */
  readonly what: string;
}

export const endOf = ({ validTo }: X509Certificate): number => Date.parse(validTo);

/** A chain works until its first certificate expires. That includes its authority, if it is among `authorities`. */
export function chainExpiry(file: string, chain: Certificates, authorities: readonly X509Certificate[]): Expiry {
  const first = firstToExpire(chain[0], chain.slice(1), authorities);
  const what = first === chain[0] ? file : `"${commonName(first.subject)}", in the chain of ${file},`;
  return { at: endOf(first), what };
}

/** A file of authorities works until the last of them expires. */
export function authoritiesExpiry(file: string, authorities: Certificates): Expiry {
  return { at: Math.max(...authorities.map(endOf)), what: file };
}

/** The certificate that ends the life of `certificate`. Of several paths to an authority, the longest-lived counts. */
export function firstToExpire(
  certificate: X509Certificate,
  intermediates: readonly X509Certificate[],
  authorities: readonly X509Certificate[],
): X509Certificate {
  const seen = new Set([certificate]);
  const follow = (current: X509Certificate): X509Certificate => {
    if (isSelfIssued(current) || authorities.includes(current)) return current;
    const signers = [...authorities, ...intermediates].filter((other) => !seen.has(other) && signed(other, current));
    for (const signer of signers) if (!authorities.includes(signer)) seen.add(signer);
    const [best] = signers.map(follow).sort((one, other) => endOf(other) - endOf(one));
    return best && endOf(best) < endOf(current) ? best : current;
  };
  return follow(certificate);
}

/** Undefined while the expiry is far off. The text changes once a day. */
export function expiryWarning({ at, what }: Expiry): string | undefined {
  const days = daysUntil(at);
  if (days < 0) return `${what} expired on ${formatDate(at)}; new connections fail until it is renewed`;
  if (days >= NOTICE_DAYS) return undefined;
  const left = days === 0 ? 'less than a day' : days === 1 ? '1 day' : `${days} days`;
  return `${what} expires in ${left}, on ${formatDate(at)}`;
}

export function daysUntil(time: number): number {
  return Math.floor((time - Date.now()) / DAY_MS);
}
