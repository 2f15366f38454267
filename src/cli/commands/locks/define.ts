import type { Command } from 'commander';
import { asDuration, examples, simpleAction } from '../../flags/common.ts';
import { SQL_STORE_HELP, withStoreOptions } from '../../flags/store.ts';
import { requireTrailing, type Trailing, takesTrailing } from '../../flags/trailing.ts';

const lockCommands = (): Promise<typeof import('./lock.ts')> => import('./lock.ts');

function withClaimOptions(command: Command, defaultWait: string): Command {
  return withStoreOptions(command)
    .argument('<KEY>')
    .option('--owner <NAME>', 'who claims it (default: a name unique to this run)')
    .option('--value <TEXT>', 'shown to others with the claim')
    .option('--ttl <DURATION>', 'how long the claim outlives its last renewal (default: 15s)', asDuration)
    .option('--wait <DURATION>', `how long to wait for it, before exit code 75 (default: ${defaultWait})`, asDuration)
    .option('--retry <DURATION>', 'the longest pause between attempts (default: 500ms)', asDuration)
    .option('--presence', 'claim a presence, whose loss stops nothing');
}

export function defineLockCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Locks:');
  const lock = program
    .command('lock')
    .description('use a lock without a manifest')
    .addHelpText(
      'after',
      examples(
        'jann lock run nightly --store postgres://db/locks --wait 0 --hold 10m -- ./job',
        'jann lock list --store postgres://db/locks',
      ),
    );

  withClaimOptions(takesTrailing(lock.command('run'), '[options] <KEY> -- CMD...'), 'for ever')
    .description('run a command while holding a lock, and exit with its code')
    .option('--hold <DURATION>', 'keep the claim until this long after the start, however short the job', asDuration)
    .action(async (key: string, options) =>
      (await import('./lock-run.ts')).lockRun(key, requireTrailing(trailing), options),
    );

  withClaimOptions(lock.command('claim'), '0')
    .description('claim or renew a key once, and print the owner; the claim lasts for its TTL')
    .option('--json', 'print the claim as JSON')
    .action(simpleAction(async (key: string, options) => (await lockCommands()).claim(key, options)));

  withStoreOptions(lock.command('release'))
    .description("give up an owner's claim")
    .argument('<KEY>')
    .requiredOption('--owner <NAME>', 'who holds it')
    .option('--force', 'take it from a holder that may be running; nobody gets it until that must have stopped')
    .option('--presence', 'fail unless it is a presence')
    .option('--json', 'print the outcome as JSON')
    .action(simpleAction(async (key: string, options) => (await lockCommands()).release(key, options)));

  withStoreOptions(lock.command('get'))
    .description('show who holds a key; exit code 1 if nobody does')
    .argument('<KEY>')
    .option('--presence', 'count only a presence')
    .option('--json', 'print the claim as JSON, or null')
    .action(simpleAction(async (key: string, options) => (await lockCommands()).get(key, options)));

  withStoreOptions(lock.command('list'))
    .description('list the locks that are held')
    .option('--presence', 'list presences instead')
    .option('--json', 'print the claims as JSON')
    .action(simpleAction(async (options) => (await lockCommands()).list(options)));

  program
    .command('locket')
    .description('be a lock server')
    .command('serve')
    .description("answer Cloud Foundry's locket protocol from an SQL store")
    .option('--listen <HOST:PORT>', 'where to listen', '127.0.0.1:8891')
    .option('--store <URL>', SQL_STORE_HELP)
    .option('--certs <DIR>', 'a directory with ca.crt, server.crt and server.key')
    .option('--cert <FILE>', "the server's certificate")
    .option('--key <FILE>', 'its private key')
    .option('--client-ca <FILE>', 'the authorities that clients must be signed by (default: ca.crt in --certs)')
    .option('--insecure', 'speak plain text, on loopback only')
    .option('--health <HOST:PORT>', 'serve /healthz, /readyz and /metrics there')
    .addHelpText(
      'after',
      examples(
        'jann locket serve --listen :8891 --certs certs --store postgres://db/locks',
        'jann locket serve --insecure',
      ),
    )
    .action(async (options) => (await import('./locket-serve.ts')).locketServe(options));
}
