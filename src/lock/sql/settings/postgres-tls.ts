import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import type { Certs } from '../../../tls/identity.ts';
import { badUrl } from '../../store-url.ts';
import { oneOf, type Settings } from './database-url.ts';
import type { Sources } from './libpq-sources.ts';
import { chooseMode, demandsTls, namedFiles, SSL_MODES, type SslMode, type Tls, tlsFor } from './tls.ts';

const VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

export interface PostgresTls {
  readonly tls: Tls | undefined;
  /** Protocol versions and revoked certificates. It is asked for each connection. */
  tlsLimits(): ConnectionOptions;
  readonly negotiation: 'postgres' | 'direct';
}

/** libpq's TLS settings, with its default files in ~/.postgresql. */
export function postgresTls(sources: Sources, certs: Certs | undefined, home: string): PostgresTls {
  const { url, inherited, all, nameOf } = sources;
  const choice = <T extends string>(name: string, choices: readonly T[]) => oneOf(nameOf(name), all[name], choices);
  choice('sslsni', ['1']);
  choice('sslcompression', ['0']);
  choice('gssencmode', ['disable', 'prefer']);
  choice('requiressl', ['0', '1']);
  const modeIn = ({ sslmode, requiressl }: Settings): SslMode | undefined =>
    oneOf(nameOf('sslmode'), sslmode ?? (requiressl === '1' ? 'require' : undefined), SSL_MODES);

  const named = namedFiles(url, certs);
  const ca = named.ca ?? inherited.sslrootcert;
  const inUrl = modeIn(url);
  const mode = chooseMode(named, inUrl, inUrl ?? modeIn(inherited) ?? (ca === 'system' ? 'verify-full' : undefined));
  if (ca === 'system' && mode !== 'verify-full') throw badUrl('sslrootcert=system needs sslmode=verify-full');
  const negotiation = choice('sslnegotiation', ['postgres', 'direct']) ?? 'postgres';
  if (negotiation === 'direct' && !demandsTls(mode)) throw badUrl('sslnegotiation=direct needs sslmode=require');

  const usual = (name: string): string | undefined => [join(home, '.postgresql', name)].find(existsSync);
  const sendsCert = choice('sslcertmode', ['allow', 'disable']) !== 'disable';
  const cert = sendsCert ? (named.cert ?? inherited.sslcert ?? usual('postgresql.crt')) : undefined;
  const key = sendsCert ? (named.key ?? inherited.sslkey ?? (cert && usual('postgresql.key'))) : undefined;
  const authority = ca === 'system' ? undefined : (ca ?? (demandsTls(mode) ? usual('root.crt') : undefined));
  const tls = tlsFor(mode, { ca: authority, cert, key, serverName: named.serverName });

  const crl = all.sslcrl ?? (authority && usual('root.crl'));
  if (crl && tls?.verify === 'nothing') throw badUrl(`${nameOf('sslcrl')} needs sslrootcert`);
  if (crl && tls && !existsSync(crl)) throw badUrl(`${crl} cannot be read`);
  const minVersion = choice('ssl_min_protocol_version', VERSIONS);
  const maxVersion = choice('ssl_max_protocol_version', VERSIONS);
  if (maxVersion && maxVersion < (minVersion ?? 'TLSv1.2'))
    throw badUrl(`${nameOf('ssl_max_protocol_version')} is below the lowest version allowed`);
  return {
    tls,
    negotiation,
    tlsLimits: () => ({
      ...(minVersion && { minVersion }),
      ...(maxVersion && { maxVersion }),
      // Node reads only the first list of a text.
      ...(crl && { crl: readFileSync(crl, 'utf8').split(/(?=-----BEGIN X509 CRL)/) }),
    }),
  };
}
