import { type Command, Option } from 'commander';
import { parseInteger } from '../../../util/parse.ts';
import { asList, examples, parsedBy, simpleAction } from '../../flags/common.ts';

const issuing = (): Promise<typeof import('./issue.ts')> => import('./issue.ts');

function withIssueOptions(command: Command): Command {
  return command
    .option(
      '--days <N>',
      'how long certificates are valid',
      parsedBy((text) => parseInteger(text, 1, 36_500)),
      365,
    )
    .option('--force', 'replace files that exist');
}

export function defineCertCommands(program: Command): void {
  const certs = program
    .command('certs')
    .description('make and check certificates for mutual TLS')
    .addHelpText(
      'after',
      examples(
        'jann certs init --out certs --host locks.example.com',
        'jann certs issue worker-2 --ca certs',
        'jann certs check certs',
      ),
    );

  withIssueOptions(certs.command('init'))
    .description('make an authority, and a pair each for a server and a client')
    .option('--out <DIR>', 'where to write them', 'certs')
    .option('--host <NAME>', "the server's DNS name or IP address; repeat it for more (default: loopback)", asList)
    .action(simpleAction(async (options) => (await issuing()).init(options)));

  withIssueOptions(certs.command('issue'))
    .description('make NAME.crt and NAME.key from an existing authority')
    .argument('<NAME>')
    .option('--ca <PATH>', "the authority's certificate, or a directory with ca.crt", 'certs')
    .option('--ca-key <FILE>', 'its private key (default: the .key beside it)')
    .option('--out <DIR>', "where to write them (default: the authority's directory)")
    .option('--host <NAME>', 'a DNS name or IP address; repeat it for more', asList)
    .addOption(
      new Option('--usage <USE>', 'who may use it (default: server with --host, else client)').choices([
        'server',
        'client',
        'both',
      ]),
    )
    .action(simpleAction(async (name: string, options) => (await issuing()).issueFromAuthority(name, options)));

  certs
    .command('check')
    .description("check certificates' chains, keys, names and dates; exit code 1 if any is wrong")
    .argument('[PATH]', 'a certificate, or a directory of them', 'certs')
    .option('--ca <FILE>', 'the authorities to check against (default: ca.crt in that directory)')
    .option('--key <FILE>', "the certificate's key (default: the .key beside it)")
    .option('--host <NAME>', "a name that servers' certificates must have; repeat it for more", asList)
    .action(simpleAction(async (path: string, options) => (await import('./check.ts')).checkCerts(path, options)));
}
