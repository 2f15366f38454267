import { existsSync } from 'node:fs';
import { HIGHEST_PORT, withoutBrackets } from '../../../util/address.ts';
import { badUrl } from '../../store-url.ts';

/** Settings by their names in libpq. `host` and `port` may be lists with commas between. */
export type Settings = Readonly<Record<string, string | undefined>>;

const ENCODING_HINT = 'percent-encode any of @ : / ? # % in the password';
const SYNTAX = `expected SCHEME://USER:PASSWORD@HOST:PORT/DATABASE; ${ENCODING_HINT}`;
const URL_PARTS = /^(\w+):\/\/(?:([^/?]*)@)?([^/?#]*)(?:\/([^?#@]*))?(?:\?([^#]*))?$/;
const HOST_AND_PORT = /^(\[[^\]]+\]|[^:[\]\s]*)(?::(\d*))?$/;
const PATHS = ['socket', 'sslrootcert', 'sslcert', 'sslkey'];

/**
 * Splits a URL as libpq does. The standard parser cannot: it refuses several hosts, and a user without a host.
 * A parameter overrides the part of the URL that has its name.
 */
export function parseDatabaseUrl(text: string, known: readonly string[]): { scheme: string; settings: Settings } {
  const [, scheme, login = '', authority = '', database = '', query = ''] = URL_PARTS.exec(text.trim()) ?? [];
  if (!scheme) throw badUrl(SYNTAX);
  const [user = '', ...password] = login.split(':');
  const servers = authority.split(',').map((server) => {
    const [, host, port = ''] = HOST_AND_PORT.exec(server) ?? [];
    if (host === undefined) throw badUrl(SYNTAX);
    return { host: decode(withoutBrackets(host)), port };
  });
  const settings: Record<string, string> = {
    user: decode(user),
    password: decode(password.join(':')),
    host: servers.map(({ host }) => host).join(','),
    port: servers.map(({ port }) => port).join(','),
    dbname: decode(database),
  };
  for (const pair of query.split('&').filter(Boolean)) {
    const [name = '', ...rest] = pair.split('=');
    if (!known.includes(name)) throw badUrl(unknownParameter(name, query, known));
    const value = rest.join('=');
    if (value === '' && /^ssl.?mode$/.test(name)) throw badUrl(`${name} is empty`);
    // To libpq a plus is a plus, but URLSearchParams writes the spaces of a path that way.
    settings[name] = decode(PATHS.includes(name) && !existsSync(decode(value)) ? plusAsSpace(value) : value);
  }
  return { scheme, settings: withoutEmpty(settings) };
}

/** With a "?" or an "&" unencoded in the password, the rest of it is taken for a parameter, and must not be shown. */
function unknownParameter(name: string, query: string, known: readonly string[]): string {
  if (query.includes('@')) return ENCODING_HINT;
  const problem = `is not one of its parameters: ${known.join(', ')}`;
  const names = query.split('&').map((pair) => pair.split('=')[0]);
  if (!names.slice(0, names.indexOf(name)).includes('password')) return `"${name}" ${problem}`;
  return `a name after "password" ${problem}; percent-encode any & in the password`;
}

function plusAsSpace(path: string): string {
  const spaced = path.replaceAll('+', ' ');
  return existsSync(decode(spaced)) ? spaced : path;
}

function decode(part: string): string {
  try {
    if (!part.includes('%00')) return decodeURIComponent(part);
  } catch {}
  throw badUrl(ENCODING_HINT);
}

export function withoutEmpty(settings: Settings): Settings {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value));
}

export function parsePort(text: string | undefined, fallback: number): number {
  if (!text) return fallback;
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > HIGHEST_PORT)
    throw badUrl(`a port must be a number from 1 to ${HIGHEST_PORT}`);
  return Number(text);
}

/** `value`, which must be one of `choices` if it is given. */
export function oneOf<T extends string>(name: string, value: string | undefined, choices: readonly T[]): T | undefined {
  const choice = choices.find((known) => known === value);
  if (value !== undefined && !choice) throw badUrl(`${name} must be one of ${choices.join(', ')}`);
  return choice;
}
