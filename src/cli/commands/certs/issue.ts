import { X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { isIP } from 'node:net';
import { dirname, join } from 'node:path';
import { domainToASCII } from 'node:url';
import { endOf } from '../../../tls/expiry.ts';
import { createAuthority, issue, loadAuthority } from '../../../tls/issue.ts';
import { readPair } from '../../../tls/load.ts';
import { trialProblem } from '../../../tls/trial.ts';
import { commonName, formatDate, type Role } from '../../../tls/verify.ts';
import { writePairs } from '../../../tls/write-pairs.ts';
import { CliError } from '../../errors.ts';
import { print, say } from '../../print.ts';

interface CommonOptions {
  readonly host?: readonly string[];
  readonly days: number;
  readonly force?: boolean;
}

interface IssueOptions extends CommonOptions {
  readonly ca: string;
  readonly caKey?: string;
  readonly out?: string;
  readonly usage?: Role | 'both';
}

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];
const AUTHORITY_DAYS = 3650;

export async function init({
  out,
  host = LOOPBACK,
  days,
  force = false,
}: CommonOptions & { out: string }): Promise<number> {
  const hosts = host.map(checkedHost);
  const authority = await createAuthority(Math.max(days, AUTHORITY_DAYS));
  const server = await issue(authority, { name: 'server', hosts, roles: ['server'], days });
  const client = await issue(authority, { name: 'client', hosts: [], roles: ['client'], days });
  await report(writePairs(out, { ca: authority.pair, server, client }, force));
  return 0;
}

export async function issueFromAuthority(name: string, options: IssueOptions): Promise<number> {
  const { ca, host = [], days, force = false, usage = host.length > 0 ? 'server' : 'client' } = options;
  if (!/^\w[\w.-]{0,63}$/.test(name)) throw new CliError('a name is up to 64 letters, digits, "_", "." and "-"');
  if (name.toLowerCase() === 'ca') throw new CliError('"ca" is the name of the authority; choose another');
  if (usage !== 'client' && host.length === 0) throw new CliError("a server's certificate needs at least one --host");
  const caFile = statSync(ca, { throwIfNoEntry: false })?.isFile() ? ca : join(ca, 'ca.crt');
  const authority = loadAuthority(caFile, options.caKey ?? `${caFile.replace(/\.\w+$/, '')}.key`);
  const roles: Role[] = usage === 'both' ? ['server', 'client'] : [usage];
  const pair = await issue(authority, { name, hosts: host.map(checkedHost), roles, days });
  const directory = options.out ?? dirname(caFile);
  await report(writePairs(directory, { [name]: pair }, force));

  const [certFile, keyFile] = [join(directory, `${name}.crt`), join(directory, `${name}.key`)];
  const { chain, key } = readPair(certFile, keyFile);
  const { expiresFirst } = authority;
  if (endOf(chain[0]) > endOf(expiresFirst)) {
    const end = `"${commonName(expiresFirst.subject)}" expires on ${formatDate(expiresFirst.validTo)}`;
    await say(`warning: ${certFile} would outlive its authority: ${end}, and it stops working then`);
  }
  for (const role of roles) {
    const problem = await trialProblem(chain, key, [new X509Certificate(authority.certificate.toString())], role);
    if (problem) await say(`warning: ${certFile} ${problem}`);
  }
  return 0;
}

function checkedHost(host: string): string {
  if (isIP(host)) return host;
  const ascii = domainToASCII(host);
  if (/^(\*\.)?[\w-]{1,63}(\.[\w-]{1,63})*$/.test(ascii) && !isIP(ascii) && !/[/:]/.test(host)) return ascii;
  throw new CliError(`--host takes a DNS name or an IP address, with no port: "${host}" is neither`);
}

function report(paths: readonly string[]): Promise<void> {
  return print(paths.map((path) => `wrote ${path}\n`).join(''));
}
