import type { Command } from 'commander';

const ANY_STORE = 'sqlite:PATH, postgres://…, mysql://… or locket://… (default: JANN_LOCK_STORE, or SQLite)';

export function withStoreOptions(command: Command, storeHelp: string = ANY_STORE): Command {
  return command
    .option('--store <URL>', storeHelp)
    .option('--certs <DIR>', 'a folder with ca.crt, client.crt and client.key')
    .option('--ca <FILE>', "the authorities for the server's certificate")
    .option('--cert <FILE>', 'our certificate')
    .option('--key <FILE>', 'its private key')
    .option('--server-name <NAME>', "the name in the server's certificate, if not the one in the URL");
}
