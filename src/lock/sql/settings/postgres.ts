import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Certs } from '../../../tls/identity.ts';
import { formatEndpoint } from '../../../util/address.ts';
import { StoreError } from '../../store.ts';
import { badUrl } from '../../store-url.ts';
import { oneOf, parsePort } from './database-url.ts';
import { passwordFromFile, readSources, type Sources } from './libpq-sources.ts';
import { type PostgresTls, postgresTls } from './postgres-tls.ts';
import { SESSION_KINDS, type Server, type Target } from './target.ts';

const AUTH_METHODS = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'] as const;
export type AuthMethod = (typeof AUTH_METHODS)[number];

/** Where builds of libpq look for the server's socket. */
const SOCKET_DIRECTORIES = ['/var/run/postgresql', '/tmp'];

export interface PostgresTarget extends Target, PostgresTls {
  readonly user: string;
  readonly database: string;
  /** The password that was given, or else the one that the password file now has. */
  passwordFor(server: Server): string | undefined;
  readonly authMethods: readonly AuthMethod[];
  readonly channelBinding: 'disable' | 'prefer' | 'require';
  readonly applicationName: string;
  readonly options: string | undefined;
  /** The idle time before TCP keepalives, with 0 for the system's, or nothing for no keepalives. */
  readonly keepAliveMs: number | undefined;
}

/** Resolves a URL as psql does: its own settings, then those of its service, then the `PG*` variables. */
export function postgresTarget(text: string, certs: Certs | undefined, env = process.env): PostgresTarget {
  const home = env.HOME || orEmpty(homedir) || '/';
  const sources = readSources(text, env, home);
  const { scheme, all, nameOf } = sources;
  const choice = <T extends string>(name: string, choices: readonly T[]) => oneOf(nameOf(name), all[name], choices);
  const milliseconds = (name: string): number => {
    if (!/^-?\d{1,6}$/.test(all[name] ?? '0')) throw badUrl(`${nameOf(name)} must be a whole number of seconds`);
    return Math.max(0, Number(all[name] ?? 0)) * 1000;
  };
  if (!/^(utf-?8|auto)$/i.test(all.client_encoding ?? 'auto')) throw badUrl('client_encoding must be UTF8');

  const servers = serversOf(sources);
  const security = postgresTls(sources, certs, home);
  if (security.tls?.use === 'require' && servers.some(({ socket }) => socket))
    throw badUrl('PostgreSQL has no TLS on a Unix socket; name a host, or add sslmode=disable');
  refuseVariables(env, security.tls !== undefined && servers.some(({ socket }) => !socket));
  const user = all.user ?? (env.USER || orEmpty(() => userInfo().username));
  if (!user) throw badUrl('it names no user');
  const database = all.dbname ?? user;
  const places = servers.map((server) => server.socket ?? formatEndpoint(server));
  const shuffles = choice('load_balance_hosts', ['disable', 'random']) === 'random';
  return {
    ...security,
    servers: shuffles ? shuffled(servers) : servers,
    afterRefusal: security.tls?.use === 'require' ? undefined : usualSocket(sources, servers),
    user,
    database,
    password: all.password,
    passwordFor({ host, port, socket }) {
      const name = socket && !SOCKET_DIRECTORIES.includes(dirname(socket)) ? dirname(socket) : host;
      const file = all.passfile ?? join(home, '.pgpass');
      return all.password ?? passwordFromFile(file, [name, String(port), database, user]);
    },
    authMethods: authMethods(nameOf('require_auth'), all.require_auth),
    channelBinding: choice('channel_binding', ['disable', 'prefer', 'require']) ?? 'prefer',
    sessionKind: choice('target_session_attrs', SESSION_KINDS) ?? 'any',
    connectTimeoutMs: milliseconds('connect_timeout') || undefined,
    keepAliveMs: choice('keepalives', ['0', '1']) === '0' ? undefined : milliseconds('keepalives_idle'),
    applicationName: all.application_name ?? all.fallback_application_name ?? 'jann',
    options: all.options,
    description: `${scheme}://${places.join(',')}/${database}`,
  };
}

/** These ask for checks of the server that jann cannot make, or for another kind of session. */
function refuseVariables(env: NodeJS.ProcessEnv, mayUseTls: boolean): void {
  const refused = [...(mayUseTls ? ['PGSSLCRLDIR'] : []), 'PGREQUIREPEER', 'PGREPLICATION'].find((name) => env[name]);
  if (refused) throw new StoreError(`cannot use the lock store: ${refused} is set, and jann cannot honour it`, true);
}

function serversOf({ url, all, nameOf }: Sources): Server[] {
  const [hosts = [], addresses = [], ports = []] = [all.host, all.hostaddr, all.port].map((list) => list?.split(','));
  if (url.socket) {
    const [, directory = url.socket, port = ports[0]] = /^(.*)\/\.s\.PGSQL\.(\d+)$/.exec(url.socket) ?? [];
    return [socketIn(directory, parsePort(port, 5432))];
  }
  const count = Math.max(hosts.length, addresses.length, 1);
  if (hosts.length > 0 && addresses.length > 0 && hosts.length !== addresses.length)
    throw badUrl(`${nameOf('hostaddr')} must have one address for each host`);
  if (ports.length > 1 && ports.length !== count)
    throw badUrl(`${nameOf('port')} must have one port, or one for each host`);
  return Array.from({ length: count }, (_, index) => {
    const [host, address] = [hosts[index], addresses[index] || undefined];
    const port = parsePort(ports[ports.length > 1 ? index : 0], 5432);
    if (host?.startsWith('@')) throw badUrl(`${nameOf('host')} names an abstract socket, which jann cannot use`);
    return host?.startsWith('/') && !address
      ? socketIn(host, port)
      : { host: host || address || 'localhost', port, address };
  });
}

function socketIn(directory: string, port: number): Server {
  return { host: 'localhost', port, socket: resolve(directory, `.s.PGSQL.${port}`) };
}

/** With no host, jann connects to localhost and psql to a socket, where peer authentication needs no password. */
function usualSocket({ all }: Sources, [first]: readonly Server[]): Server | undefined {
  if (!first || all.host || all.hostaddr || all.socket) return undefined;
  return SOCKET_DIRECTORIES.map((directory) => socketIn(directory, first.port)).find(({ socket = '' }) =>
    existsSync(socket),
  );
}

/** Reads a list of the methods allowed, or of those forbidden, each after a "!". */
function authMethods(name: string, list: string | undefined): readonly AuthMethod[] {
  if (!list) return AUTH_METHODS;
  const forbids = list.startsWith('!');
  const listed = list.split(',').map((item) => {
    if (item.startsWith('!') !== forbids) throw badUrl(`${name} cannot both allow and forbid methods`);
    return oneOf(name, item.replace(/^!/, ''), AUTH_METHODS);
  });
  return AUTH_METHODS.filter((method) => listed.includes(method) !== forbids);
}

function shuffled(servers: readonly Server[]): Server[] {
  const ranked = servers.map((server) => ({ server, rank: Math.random() }));
  return ranked.sort((one, other) => one.rank - other.rank).map(({ server }) => server);
}

/** A container's user may have no entry in /etc/passwd. */
function orEmpty(lookUp: () => string): string {
  try {
    return lookUp();
  } catch {
    return '';
  }
}
