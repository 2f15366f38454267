import { Command, CommanderError, Option } from 'commander';
import metadata from '../../package.json' with { type: 'json' };
import { explainError } from './errors.ts';
import { exit, exitOnSignals } from './exit.ts';
import { print } from './print.ts';

/** Runs the command that `argv` names, and ends the process. Each command's code is loaded only when it is used. */
export async function main(argv: readonly string[]): Promise<never> {
  const dashes = argv.indexOf('--');
  const trailing = dashes < 0 ? undefined : argv.slice(dashes + 1);
  const program = new Command('jann')
    .description('Run a tree of processes from a YAML manifest: started in order, stopped in reverse.')
    .version(metadata.version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'jann:')) })
    .showHelpAfterError('(see --help)')
    .addHelpText('after', examples('jann up', 'jann up -- npm test', 'jann check', 'jann help up'));

  program
    .command('up')
    .summary('run the tree')
    .description(
      'Run the tree. With names, run those and what is ordered before them.\nWith a command after --, run it once the tree is ready, stop the tree and exit with its code.',
    )
    .usage('[options] [NAME...] [-- CMD...]')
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
    .action(async (names: string[], options) => {
      await (await import('./commands/up.ts')).up(names, { ...options, command: trailing });
    });

  program
    .command('check')
    .description('validate the manifest and draw its tree')
    .addOption(fileOption())
    .option('--json', 'print the tree or the problems as JSON')
    .addHelpText('after', examples('jann check', 'jann check -f ci.yaml --json'))
    .action(async (options) => {
      exitOnSignals();
      if (trailing) program.error('jann: check takes no command after --');
      exit(await (await import('./commands/check.ts')).check(options));
    });

  try {
    await program.parseAsync(dashes < 0 ? argv : argv.slice(0, dashes), { from: 'user' });
    return exit(0);
  } catch (error) {
    if (error instanceof CommanderError) return exit(error.exitCode === 0 ? 0 : 2);
    const { text, exitCode } = explainError(error);
    await print(text, process.stderr);
    return exit(exitCode);
  }
}

function fileOption(): Option {
  return new Option('-f, --file <FILE>', 'the manifest, or its folder (default: jann.yaml)');
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
