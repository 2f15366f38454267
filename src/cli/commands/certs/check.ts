import type { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readAuthorities, readPair } from '../../../tls/identity.ts';
import { readCertificates } from '../../../tls/pem.ts';
import { chainProblem, dateProblem, formatDate, nameProblem, namesOf, rolesOf } from '../../../tls/verify.ts';
import { toError } from '../../../util/errors.ts';
import { CliError } from '../../errors.ts';
import { print } from '../../print.ts';

interface CheckOptions {
  readonly ca?: string;
  readonly key?: string;
  readonly host?: readonly string[];
}

const EXPIRY_NOTICE_DAYS = 30;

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

  const results = [
    attempt(() =>
      readAuthorities(ca)
        .map((authority) => `${ca}: ${summary(authority)}`)
        .join('\nok   '),
    ),
    ...files.filter((file) => resolve(file) !== resolve(ca)).map((file) => attempt(() => checkOne(file, ca, options))),
  ];
  await print([...new Set(results.map(({ ok, text }) => `${ok ? 'ok  ' : 'FAIL'} ${text}\n`))].join(''));
  return results.every(({ ok }) => ok) ? 0 : 1;
}

function attempt(check: () => string): { ok: boolean; text: string } {
  try {
    return { ok: true, text: check() };
  } catch (error) {
    return { ok: false, text: toError(error).message };
  }
}

function checkOne(file: string, ca: string, { key, host = [] }: CheckOptions): string {
  const keyFile = key ?? `${file.replace(/\.\w+$/, '')}.key`;
  const hasKey = key !== undefined || existsSync(keyFile);
  const chain = hasKey ? readPair(file, keyFile).chain : readCertificates(file);
  const [leaf] = chain;
  const hosts = rolesOf(leaf).includes('server') && !leaf.ca ? host : [];
  const problems = [
    dateProblem(leaf),
    chainProblem(chain, readCertificates(ca), ca),
    ...hosts.map((name) => nameProblem(leaf, name)),
  ];
  if (problems.some(Boolean)) throw new Error(`${file} ${problems.filter(Boolean).join('; and ')}`);
  const exposed = hasKey && statSync(keyFile).mode & 0o077 ? `, but others can read ${keyFile}` : '';
  return `${file}: ${summary(leaf)}; ${hasKey ? `its key matches${exposed}` : 'its key is not here'}`;
}

function summary(certificate: X509Certificate): string {
  const names = namesOf(certificate);
  const days = Math.floor((Date.parse(certificate.validTo) - Date.now()) / 86_400_000);
  const use = certificate.ca ? 'authority' : rolesOf(certificate).join(' and ');
  const soon = days < 0 ? ' (expired)' : days < EXPIRY_NOTICE_DAYS ? ` (only ${days} more days)` : '';
  return `${use}${names.length > 0 ? ` for ${names.join(', ')}` : ''}, valid until ${formatDate(certificate.validTo)}${soon}`;
}
