import { Argument, type Command } from 'commander';
import { examples, fileOption, overrideOption, simpleAction } from '../../flags/common.ts';
import { foremanOptions, withProcfileOptions } from '../../flags/procfile.ts';
import { handsOverTrailing, type Trailing } from '../../flags/trailing.ts';

export function defineSetupCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Setting up:');

  program
    .command('init')
    .description("write a first jann.yaml, from a Procfile, another tool's file or package.json if there is one")
    .option('-f, --file <FILE>', 'the file to convert, or its directory (default: the one that `up` would run)')
    .addHelpText('after', examples('jann init', 'jann init -f deploy/supervisord.conf'))
    .action(simpleAction(async (options) => (await import('./init.ts')).init(options)));

  withProcfileOptions(program.command('export').addOption(fileOption()).addOption(overrideOption()))
    .description('print a unit that runs this tree')
    .addArgument(new Argument('<FORMAT>').choices(['systemd']))
    .option('-u, --user <USER>', 'who the unit runs as')
    .addHelpText('after', examples('jann export systemd --user shop > /etc/systemd/system/shop.service'))
    .action(
      simpleAction(async (_: string, options) =>
        (await import('./export-systemd.ts')).exportSystemd(options, foremanOptions(options)),
      ),
    );

  program
    .command('completion')
    .description("print a shell's completion script")
    .addArgument(new Argument('<SHELL>').choices(['bash', 'zsh', 'fish']))
    .addHelpText('after', examples('source <(jann completion bash)', 'jann completion fish | source'))
    .action(simpleAction(async (shell) => (await import('./completion.ts')).completion(shell)));

  handsOverTrailing(program.command('__complete', { hidden: true }), '-- WORDS...').action(
    simpleAction(async () => (await import('./completion.ts')).complete(program, trailing ?? [])),
  );
}
