import type { Command } from 'commander';
import { describeSchemes, SQL_SCHEMES } from '../../lock/schemes.ts';

const DEFAULT_STORE = '(default: JANN_LOCK_STORE, or SQLite)';
const ANY_STORE_HELP = `${describeSchemes('help')} ${DEFAULT_STORE}`;
export const SQL_STORE_HELP: string = `${describeSchemes('help', SQL_SCHEMES)} ${DEFAULT_STORE}`;

export function withStoreOptions(command: Command, storeHelp: string = ANY_STORE_HELP): Command {
  return command
    .option('--store <URL>', storeHelp)
    .option('--certs <DIR>', 'a directory with ca.crt, client.crt and client.key')
    .option('--ca <FILE>', "the authorities for the server's certificate")
    .option('--cert <FILE>', "the client's certificate")
    .option('--key <FILE>', 'its private key')
    .option('--server-name <NAME>', "the name in the server's certificate, if not the one in the URL");
}
