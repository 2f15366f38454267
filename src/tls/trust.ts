import type { X509Certificate } from 'node:crypto';
import { encode, SEQUENCE } from './der.ts';
import { dateProblem, type Role, rolesOf, signed } from './verify.ts';

/** The object identifiers serverAuth and clientAuth, in DER. */
const PURPOSES: Readonly<Record<Role, Buffer>> = {
  server: Buffer.from('06082b06010505070301', 'hex'),
  client: Buffer.from('06082b06010505070302', 'hex'),
};

/**
 * The `ca` option for TLS, in which an intermediate is trusted without its root, as in Go.
 *
 * Node's `allowPartialTrustChain` reaches neither a `tls.Server` nor mysql2, so intermediates are written in OpenSSL's
 * "TRUSTED CERTIFICATE" form. OpenSSL skips the dates and the extended key usage of such a certificate. They are
 * applied here, so the result holds only until one of the authorities expires.
 */
export function trustedPem(authorities: readonly X509Certificate[]): string {
  return authorities
    .map((authority) => {
      const purposes = rolesOf(authority).map((role) => PURPOSES[role]);
      if (signed(authority, authority) || !authority.ca || dateProblem(authority) || purposes.length === 0)
        return authority.toString();
      const trusted = Buffer.concat([authority.raw, encode(SEQUENCE, encode(SEQUENCE, ...purposes))]);
      const lines = trusted.toString('base64').replace(/.{1,64}/g, '$&\n');
      return `-----BEGIN TRUSTED CERTIFICATE-----\n${lines}-----END TRUSTED CERTIFICATE-----\n`;
    })
    .join('');
}
