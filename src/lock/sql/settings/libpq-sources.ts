import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { badUrl } from '../../store-url.ts';
import { parseDatabaseUrl, type Settings, withoutEmpty } from './database-url.ts';

/** libpq's parameters that jann honours or checks, each with its variable if it has one. */
const VARIABLES: Readonly<Record<string, string>> = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  fallback_application_name: '',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  keepalives: '',
  keepalives_idle: '',
  client_encoding: '',
  channel_binding: 'PGCHANNELBINDING',
  require_auth: 'PGREQUIREAUTH',
  gssencmode: 'PGGSSENCMODE',
  sslmode: 'PGSSLMODE',
  requiressl: 'PGREQUIRESSL',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  sslcertmode: 'PGSSLCERTMODE',
  sslsni: 'PGSSLSNI',
  sslcompression: 'PGSSLCOMPRESSION',
  sslnegotiation: 'PGSSLNEGOTIATION',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

export interface Sources {
  readonly scheme: string;
  readonly url: Settings;
  /** What the service file says, or else the variables. */
  readonly inherited: Settings;
  /** The URL's settings over the inherited ones. */
  readonly all: Settings;
  /** A setting's name for a message: its variable, if that is where the value came from. */
  nameOf(setting: string): string;
}

export function readSources(text: string, env: NodeJS.ProcessEnv, home: string): Sources {
  const { scheme, settings: url } = parseDatabaseUrl(text, [...Object.keys(VARIABLES), 'socket']);
  const variables = withoutEmpty(
    Object.fromEntries(Object.entries(VARIABLES).map(([name, variable]) => [name, env[variable]])),
  );
  const serviceName = url.service ?? variables.service;
  const service = serviceName ? readService(serviceName, env, home) : {};
  const inherited = { ...variables, ...service };
  return {
    scheme,
    url,
    inherited,
    all: { ...inherited, ...url },
    nameOf: (name) => (!url[name] && !service[name] && VARIABLES[name]) || name,
  };
}

function readService(name: string, env: NodeJS.ProcessEnv, home: string): Settings {
  const files = [
    env.PGSERVICEFILE || join(home, '.pg_service.conf'),
    join(env.PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter((path) => path === env.PGSERVICEFILE || existsSync(path))) {
    const lines = readLines(file).map((line) => line.trim());
    const start = lines.indexOf(`[${name}]`);
    if (start < 0) continue;
    const settings: Record<string, string> = {};
    for (const [index, line] of lines.entries()) {
      if (index <= start || line === '' || line.startsWith('#')) continue;
      if (line.startsWith('[')) break;
      const [, key = '', value = ''] = /^(\w+)=(.*)$/.exec(line) ?? [];
      if (!Object.hasOwn(VARIABLES, key) || key === 'service')
        throw badUrl(`${file}:${index + 1}: ${key ? `jann cannot honour "${key}"` : 'expected NAME=VALUE'}`);
      settings[key] ??= value;
    }
    return withoutEmpty(settings);
  }
  throw badUrl(`its service is not defined in ${files.join(' or ')}`);
}

/** The password on the first line of a `.pgpass` file that matches `login`: host, port, database and user. */
export function passwordFromFile(file: string, login: readonly string[]): string | undefined {
  const stats = existsSync(file) ? statSync(file) : undefined;
  if (!stats?.isFile()) return undefined;
  if (stats.mode & 0o077) throw badUrl(`${file} is open to other users; give it mode 0600`);
  const unescaped = (field = ''): string => field.replace(/\\(.)/g, '$1');
  for (const line of readLines(file).filter((text) => !text.startsWith('#'))) {
    const fields = [...`${line}:`.matchAll(/((?:\\.|[^\\:])*):/g)].map(([, field]) => field);
    if (fields.length > 4 && login.every((part, index) => fields[index] === '*' || unescaped(fields[index]) === part))
      return unescaped(fields[4]);
  }
  return undefined;
}

function readLines(file: string): string[] {
  try {
    return readFileSync(file, 'utf8').split(/\r?\n/);
  } catch {
    throw badUrl(`${file} cannot be read`);
  }
}
