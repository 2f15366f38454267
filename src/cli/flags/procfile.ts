import type { Command, OptionValues } from 'commander';
import type { ForemanOptions } from '../../manifest/formats/foreman-options.ts';
import { HIGHEST_PORT } from '../../util/address.ts';
import { parseFormation, parseInteger } from '../../util/parse.ts';
import { asDuration, asList, dotenvOption, parsedBy } from './common.ts';

export function withRootAndEnvOptions(command: Command): Command {
  return command
    .option('-d, --root <DIR>', "the directory that a Procfile's commands run in (default: its own)")
    .option('-e, --env <FILES>', 'env files for a Procfile, with commas between (default: .env)', asList)
    .addOption(dotenvOption());
}

/** Adds foreman's options, which decide how a Procfile's entries are run. */
export function withProcfileOptions(command: Command): Command {
  return withRootAndEnvOptions(command)
    .option('-m, --formation <LIST>', 'how many of each entry, as in all=1,web=2,worker=0', parsedBy(parseFormation))
    .option(
      '-p, --port <PORT>',
      'the base port (default: PORT, or 5000)',
      parsedBy((text) => parseInteger(text, 1, HIGHEST_PORT, 'a port')),
    )
    .option('-t, --timeout <SECONDS>', 'how long entries get to stop (default: 5)', asDuration);
}

export function foremanOptions({ root, env, formation, port, timeout }: OptionValues): ForemanOptions {
  return { root, env, formation, port, timeout };
}
