import { Argument, type Command, type OptionValues } from 'commander';
import type { ForemanOptions } from '../../manifest/formats/foreman-options.ts';
import { parseFormation, parseInteger } from '../../util/units.ts';
import { asDuration, asList, brief, examples, fileOption, parsedBy, type Trailing, takesTrailing } from './common.ts';

const procfileCommands = (): Promise<typeof import('../commands/start.ts')> => import('../commands/start.ts');

function withPlaceOptions(command: Command): Command {
  return command
    .option('-d, --root <DIR>', "the folder that a Procfile's commands run in (default: its own)")
    .option('-e, --env <FILES>', 'env files for a Procfile, with commas between (default: .env)', asList);
}

/** The options that shape the tree of a Procfile. */
export function withProcfileOptions(command: Command): Command {
  return withPlaceOptions(command)
    .option('-m, --formation <LIST>', 'how many of each entry, as in all=1,web=2,worker=0', parsedBy(parseFormation))
    .option(
      '-p, --port <PORT>',
      'the base port (default: PORT, or 5000)',
      parsedBy((text) => parseInteger(text, 1, 65535, 'a port')),
    )
    .option('-t, --timeout <SECONDS>', 'how long entries get to stop (default: 5)', asDuration);
}

export function foremanOptions({ root, env, formation, port, timeout }: OptionValues): ForemanOptions {
  return { root, env, formation, port, timeout };
}

export function defineForeman(program: Command, trailing: Trailing): void {
  program.commandsGroup('Running a Procfile, as foreman does:');
  const PROCFILE = ['-f, --procfile <FILE>', 'the Procfile (default: Procfile)'] as const;

  withProcfileOptions(program.command('start').option(...PROCFILE))
    .description("run a Procfile's entries, or those named")
    .argument('[NAME...]')
    .option('-c, --color', 'use colour even when the output is not a terminal')
    .option('--timestamp', 'begin each line with the time (the default)')
    .option('--no-timestamp', 'leave the time out')
    .addHelpText('after', examples('jann start', 'jann start -f Procfile.dev -m all=1,web=2 -p 3000'))
    .action(async (names: string[], options) => (await procfileCommands()).start(names, options));

  withPlaceOptions(takesTrailing(program.command('run'), '[options] CMD...').option(...PROCFILE))
    .description("run a command, or one entry, with the env files' variables")
    .argument('[CMD...]')
    .passThroughOptions()
    .addHelpText('after', examples('jann run rails console', 'jann run -e .env.test npm test'))
    .action(async (words: string[], options) => {
      const rest = trailing ? [...(words.length > 0 ? ['--'] : []), ...trailing] : [];
      await (await procfileCommands()).run([...words, ...rest], options);
    });
}

export function defineSetUp(program: Command, trailing: Trailing): void {
  program.commandsGroup('Setting up:');

  program
    .command('init')
    .description('write a first jann.yaml, from the Procfile or package.json if there is one')
    .action(brief(async () => (await import('../commands/init.ts')).init()));

  withProcfileOptions(program.command('export').addOption(fileOption()))
    .description('print a unit that runs this tree')
    .addArgument(new Argument('<FORMAT>').choices(['systemd']))
    .option('-u, --user <USER>', 'who the unit runs as')
    .addHelpText('after', examples('jann export systemd --user shop > /etc/systemd/system/shop.service'))
    .action(
      brief(async (_: string, options) =>
        (await import('../commands/export-systemd.ts')).exportSystemd(options, foremanOptions(options)),
      ),
    );

  program
    .command('completion')
    .description("print a shell's completion script")
    .addArgument(new Argument('<SHELL>').choices(['bash', 'zsh', 'fish']))
    .addHelpText('after', examples('source <(jann completion bash)', 'jann completion fish | source'))
    .action(brief(async (shell) => (await import('../commands/completion.ts')).completion(shell)));

  takesTrailing(program.command('__complete', { hidden: true }), '-- WORDS...').action(
    brief(async () => (await import('../commands/completion.ts')).complete(program, trailing ?? [])),
  );
}
