import type { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { daysUntil, endOf, firstToExpire, NOTICE_DAYS } from '../../../tls/expiry.ts';
import { readAuthorities, readPair } from '../../../tls/load.ts';
import { readCertificates } from '../../../tls/pem.ts';
import { trialProblem } from '../../../tls/trial.ts';
import {
  chainProblem,
  commonName,
  dateProblem,
  formatDate,
  nameProblem,
  namesOf,
  ROLES,
  type Role,
  roleProblem,
  rolesOf,
} from '../../../tls/verify.ts';
import { toError } from '../../../util/errors.ts';
import { CliError } from '../../errors.ts';
import { print } from '../../print.ts';

interface CheckOptions {
  readonly ca?: string;
  readonly key?: string;
  readonly host?: readonly string[];
}

const NO_NAMES = 'it names its host only in its CN, which Go clients refuse';

export async function checkCerts(path: string, options: CheckOptions): Promise<number> {
  if (!existsSync(path)) throw new CliError(`there is no file or directory ${path}`);
  const isDirectory = statSync(path).isDirectory();
  if (isDirectory && options.key) throw new CliError('--key goes with one certificate, not with a directory');
  const ca = options.ca ?? join(isDirectory ? path : dirname(path), 'ca.crt');
  const files = isDirectory
    ? readdirSync(path)
        .filter((name) => name.endsWith('.crt'))
        .map((name) => join(path, name))
    : [path];

  const results = await Promise.all([
    attempt(() =>
      readAuthorities(ca)
        .map((authority) => `${ca}: ${summary(authority, authority.ca ? [] : rolesOf(authority))}`)
        .join('\nok   '),
    ),
    ...files.filter((file) => resolve(file) !== resolve(ca)).map((file) => attempt(() => checkOne(file, ca, options))),
  ]);
  await print([...new Set(results.map(({ ok, text }) => `${ok ? 'ok  ' : 'FAIL'} ${text}\n`))].join(''));
  return results.every(({ ok }) => ok) ? 0 : 1;
}

async function attempt(check: () => string | Promise<string>): Promise<{ ok: boolean; text: string }> {
  try {
    return { ok: true, text: await check() };
  } catch (error) {
    return { ok: false, text: toError(error).message };
  }
}

async function checkOne(file: string, ca: string, { key: givenKey, host = [] }: CheckOptions): Promise<string> {
  const keyFile = givenKey ?? `${file.replace(/\.\w+$/, '')}.key`;
  const hasKey = givenKey !== undefined || existsSync(keyFile);
  const { chain, key } = hasKey ? readPair(file, keyFile) : { chain: readCertificates(file), key: undefined };
  const [leaf] = chain;
  const authorities = readCertificates(ca);

  // `--certs DIR` takes server.crt and client.crt for those roles, whatever they were issued for.
  const named = ROLES.find((role) => basename(file) === `${role}.crt`);
  const isAuthority = leaf.ca && !named && namesOf(leaf).length === 0;
  const claimed = isAuthority ? [] : rolesOf(leaf);
  const hosts = named !== 'client' && claimed.includes('server') ? host : [];
  const required = named ?? (hosts.length > 0 ? 'server' : undefined);

  const failures = new Map<Role, string | undefined>();
  for (const role of ROLES)
    failures.set(
      role,
      isAuthority ? undefined : (roleProblem(leaf, role) ?? (await trialProblem(chain, key, authorities, role))),
    );
  const working = claimed.filter((role) => !failures.get(role));
  const failure = failures.get(required ?? working[0] ?? claimed[0] ?? 'server');
  // The handshake decides. The other checks say better what is wrong, where they find it.
  const causes =
    failure || isAuthority ? [dateProblem(leaf), chainProblem(chain, authorities, ca)].filter(Boolean) : [];
  const problems = [...(causes.length > 0 ? causes : [failure]), ...hosts.map((name) => nameProblem(leaf, name))];
  if (problems.some(Boolean)) throw new Error(`${file} ${problems.filter(Boolean).join('; and ')}`);

  const first = firstToExpire(leaf, chain.slice(1), authorities);
  const exposed = hasKey && statSync(keyFile).mode & 0o077 ? `, but others can read ${keyFile}` : '';
  return [
    `${file}: ${summary(leaf, working)}`,
    first !== leaf && `"${commonName(first.subject)}" in its chain is only ${validity(first)}`,
    (required ?? working.join()) === 'server' && namesOf(leaf).length === 0 && NO_NAMES,
    hasKey ? `its key matches${exposed}` : 'its key is not here',
  ]
    .filter(Boolean)
    .join('; ');
}

function summary(certificate: X509Certificate, roles: readonly Role[]): string {
  const names = namesOf(certificate);
  const use = roles.join(' and ') || 'authority';
  return `${use}${names.length > 0 ? ` for ${names.join(', ')}` : ''}, ${validity(certificate)}`;
}

function validity(certificate: X509Certificate): string {
  const days = daysUntil(endOf(certificate));
  const soon = days < 0 ? ' (expired)' : days < NOTICE_DAYS ? ` (only ${days} more day${days === 1 ? '' : 's'})` : '';
  return `valid until ${formatDate(certificate.validTo)}${soon}`;
}
