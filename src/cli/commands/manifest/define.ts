import { type Command, Option } from 'commander';
import { CliError } from '../../errors.ts';
import { dotenvOption, examples, fileOption, overrideOption, simpleAction } from '../../flags/common.ts';
import { foremanOptions, withProcfileOptions } from '../../flags/procfile.ts';
import { enterRunMode, withRunModeOptions } from '../../flags/run-mode.ts';
import { type Trailing, takesTrailing } from '../../flags/trailing.ts';

export function defineManifestCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Running a manifest:');

  const up = takesTrailing(program.command('up'), '[options] [NAME...] [-- CMD...]')
    .summary('run the tree')
    .description(
      'Run the tree. With names, run those and what they need.\n' +
        'With a command after --, run it once the tree is ready, stop the tree and exit with its code.',
    )
    .argument('[NAME...]')
    .addOption(fileOption())
    .addOption(overrideOption())
    .option(
      '-n, --namespace <NAME>',
      'run only the members in this namespace; may be repeated',
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .addOption(new Option('--log-format <FORMAT>', 'how to print the run').choices(['text', 'json']).default('text'))
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', "print members' output without labels")
    .option('--health <HOST:PORT>', 'serve /healthz, /readyz and /metrics there')
    .option('--init', 'be an init: the command is the main process, gets every signal, and needs no manifest')
    .addOption(dotenvOption())
    .option('--watch-manifest', 'reload whenever the manifest is saved')
    .option('--no-watch', "ignore every member's `watch`");
  withRunModeOptions(up, '-d, --detach')
    .addHelpText(
      'after',
      examples(
        'jann up',
        'jann up web',
        'jann up -f ci.yaml -- npm test',
        'jann up --init -- nginx',
        'jann up --log-format json',
      ),
    )
    .action(async (names: string[], options) => {
      const command = trailing?.length ? trailing : undefined;
      if (options.raw && options.logFormat === 'json') throw new CliError('--raw does not go with --log-format json');
      if (options.init && (options.detach || options.ui))
        throw new CliError('--init does not go with --detach or --ui');
      if (options.stopTimeout !== undefined && !command && !options.init)
        throw new CliError('--stop-timeout is for a command after --; a member has `stop.timeout`');
      await enterRunMode(options, trailing !== undefined);
      if (options.init && command) await (await import('./up-init.ts')).upWithMain(names, { ...options, command });
      await (await import('./up.ts')).up(names, { ...options, command });
    });
  // Without the `--`, the command's own options are taken for ours.
  if (!trailing) up.on('option:init', () => up.showHelpAfterError('(a command goes after --; see --help)'));

  withProcfileOptions(program.command('check'))
    .description('validate the manifest or Procfile, and draw its tree')
    .addOption(fileOption())
    .addOption(overrideOption())
    .option('--json', 'print the tree or the problems as JSON')
    .addHelpText('after', examples('jann check', 'jann check -f ci.yaml --json'))
    .action(simpleAction(async (options) => (await import('./check.ts')).check(options, foremanOptions(options))));
}
