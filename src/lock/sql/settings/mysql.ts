import type { Certs } from '../../../tls/identity.ts';
import { formatEndpoint } from '../../../util/address.ts';
import { badUrl } from '../../store-url.ts';
import { oneOf, parseDatabaseUrl, parsePort, type Settings } from './database-url.ts';
import type { Target } from './target.ts';
import { chooseMode, namedFiles, SSL_MODES, type SslMode, tlsFor } from './tls.ts';

const MYSQL_MODES: Readonly<Record<string, SslMode>> = {
  DISABLED: 'disable',
  PREFERRED: 'prefer',
  REQUIRED: 'require',
  VERIFY_CA: 'verify-ca',
  VERIFY_IDENTITY: 'verify-full',
};
const PARAMETERS = 'ssl-mode ssl-ca ssl-cert ssl-key sslmode sslrootcert sslcert sslkey socket'.split(' ');

export function mysqlTarget(url: string, certs: Certs | undefined): Target {
  const { scheme, settings } = parseDatabaseUrl(url, PARAMETERS);
  const { host = 'localhost', socket, user, password, dbname } = settings;
  if (host.includes(',')) throw badUrl('a MySQL store has one host');
  const server = { host, port: parsePort(settings.port, 3306), socket };
  const mysqlMode = oneOf('ssl-mode', settings['ssl-mode']?.toUpperCase(), Object.keys(MYSQL_MODES));
  const spelled: Settings = { ...settings, 'ssl-mode': mysqlMode && MYSQL_MODES[mysqlMode] };
  const either = (mysqlName: string, libpqName: string): string | undefined => {
    const [one, other] = [spelled[mysqlName], spelled[libpqName]];
    if (one && other && one !== other) throw badUrl(`${mysqlName} and ${libpqName} disagree`);
    return one ?? other;
  };
  const files = namedFiles(
    {
      sslrootcert: either('ssl-ca', 'sslrootcert'),
      sslcert: either('ssl-cert', 'sslcert'),
      sslkey: either('ssl-key', 'sslkey'),
    },
    certs,
  );
  return {
    servers: [server],
    user,
    password,
    database: dbname,
    tls: tlsFor(chooseMode(files, oneOf('sslmode', either('ssl-mode', 'sslmode'), SSL_MODES)), files),
    sessionKind: 'any',
    connectTimeoutMs: undefined,
    description: `${scheme}://${socket ?? formatEndpoint(server)}${dbname ? `/${dbname}` : ''}`,
  };
}
