import { type Command, Option } from 'commander';
import { brief, examples, fileOption, type Trailing, takesTrailing } from './common.ts';

export function defineRunning(program: Command, trailing: Trailing): void {
  program.commandsGroup('Running a manifest:');

  takesTrailing(program.command('up'), '[options] [NAME...] [-- CMD...]')
    .summary('run the tree')
    .description(
      'Run the tree. With names, run those and what is ordered before them.\n' +
        'With a command after --, run it once the tree is ready, stop the tree and exit with its code.',
    )
    .argument('[NAME...]')
    .addOption(fileOption())
    .addOption(new Option('--log-format <FORMAT>', 'how to print the run').choices(['text', 'json']).default('text'))
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', "print members' output without labels")
    .option('--health <HOST:PORT>', 'serve /healthz, /readyz and /metrics there')
    .addHelpText(
      'after',
      examples('jann up', 'jann up web', 'jann up -f ci.yaml -- npm test', 'jann up --log-format json'),
    )
    .action(async (names: string[], options) =>
      (await import('../commands/up.ts')).up(names, { ...options, command: trailing }),
    );

  program
    .command('check')
    .description('validate the manifest and draw its tree')
    .addOption(fileOption())
    .option('--json', 'print the tree or the problems as JSON')
    .addHelpText('after', examples('jann check', 'jann check -f ci.yaml --json'))
    .action(brief(async (options) => (await import('../commands/check.ts')).check(options)));
}
