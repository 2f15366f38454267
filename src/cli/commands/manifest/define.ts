import { isatty } from 'node:tty';
import { type Command, Option } from 'commander';
import { BadValue } from '../../../util/parse.ts';
import { CliError } from '../../errors.ts';
import { dotenvOption, examples, fileOption, parsedBy, simpleAction } from '../../flags/common.ts';
import { foremanOptions, withProcfileOptions } from '../../flags/procfile.ts';
import { type Trailing, takesTrailing } from '../../flags/trailing.ts';

function parseInstance(text: string): string {
  if (/^[\w.-]{1,32}$/.test(text)) return text;
  throw new BadValue('expected up to 32 letters, digits, "_", "." and "-"');
}

export function defineManifestCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Running a manifest:');

  takesTrailing(program.command('up'), '[options] [NAME...] [-- CMD...]')
    .summary('run the tree')
    .description(
      'Run the tree. With names, run those and what they need.\n' +
        'With a command after --, run it once the tree is ready, stop the tree and exit with its code.',
    )
    .argument('[NAME...]')
    .addOption(fileOption())
    .addOption(new Option('--log-format <FORMAT>', 'how to print the run').choices(['text', 'json']).default('text'))
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', "print members' output without labels")
    .option('--health <HOST:PORT>', 'serve /healthz, /readyz and /metrics there')
    .option('--init', 'be an init: the command is the main process, gets every signal, and needs no manifest')
    .addOption(dotenvOption())
    .option('--no-watch', "ignore every member's `watch`")
    .option('--ui', 'show the dashboard; closing it stops the tree')
    .option('-d, --detach', 'run it in the background, and return once it is ready')
    .option('--log-file <FILE>', 'with --detach, where its output goes (default: under XDG_STATE_HOME)')
    .option('--instance <ID>', "a name for this copy of the manifest (default: jann's pid)", parsedBy(parseInstance))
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
      if (options.logFile && !options.detach) throw new CliError('--log-file goes with --detach');
      if (options.detach && trailing) throw new CliError('--detach does not go with a command after --');
      if (options.ui && (options.detach || trailing))
        throw new CliError('--ui does not go with --detach or a command after --');
      if (options.ui && !(isatty(0) && isatty(1))) throw new CliError('--ui needs a terminal');
      if (options.detach) await (await import('../../run/detach.ts')).detachUnlessDetached(options);
      if (options.init && command) await (await import('./up-init.ts')).upWithMain(names, { ...options, command });
      await (await import('./up.ts')).up(names, { ...options, command });
    });

  withProcfileOptions(program.command('check'))
    .description('validate the manifest or Procfile, and draw its tree')
    .addOption(fileOption())
    .option('--json', 'print the tree or the problems as JSON')
    .addHelpText('after', examples('jann check', 'jann check -f ci.yaml --json'))
    .action(simpleAction(async (options) => (await import('./check.ts')).check(options, foremanOptions(options))));
}
