import { type CertFiles, type Certs, certFiles, type Identity, loadIdentity } from '../../../tls/identity.ts';
import { badUrl } from '../../store-url.ts';
import type { Settings } from './database-url.ts';

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type SslMode = (typeof SSL_MODES)[number];

export interface Tls {
  /** With `allow` plain text is tried first, and with `prefer` second. */
  readonly use: 'allow' | 'prefer' | 'require';
  /** What is checked of the server's certificate. */
  readonly verify: 'nothing' | 'authority' | 'name';
  readonly identity: Identity;
}

export function demandsTls(mode: SslMode | undefined): boolean {
  return mode === 'require' || mode === 'verify-ca' || mode === 'verify-full';
}

/** The files that the URL or `certs` name. The URL comes first. */
export function namedFiles(url: Settings, certs: Certs | undefined): CertFiles {
  const given = certs === undefined ? {} : certFiles(certs, 'client', 'optional');
  return {
    ca: url.sslrootcert ?? given.ca,
    cert: url.sslcert ?? given.cert,
    key: url.sslkey ?? given.key,
    serverName: given.serverName,
  };
}

/** Files that were named for this store call for TLS, whatever the mode that was `inherited` from elsewhere. */
export function chooseMode(named: CertFiles, inUrl: SslMode | undefined, inherited?: SslMode): SslMode {
  if (!Object.values(named).some(Boolean)) return inUrl ?? inherited ?? 'prefer';
  if (inUrl === 'disable') throw badUrl('sslmode=disable does not go with certificates');
  return inUrl ?? (inherited && demandsTls(inherited) ? inherited : 'verify-full');
}

/** Throws if the files cannot be used. */
export function tlsFor(mode: SslMode, files: CertFiles): Tls | undefined {
  if (mode === 'disable') return undefined;
  return {
    use: mode === 'allow' || mode === 'prefer' ? mode : 'require',
    verify: mode === 'verify-full' ? 'name' : mode === 'verify-ca' || files.ca ? 'authority' : 'nothing',
    identity: loadIdentity(files, 'client'),
  };
}
