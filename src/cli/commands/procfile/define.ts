import type { Command } from 'commander';
import { examples, overrideOption } from '../../flags/common.ts';
import { withProcfileOptions, withRootAndEnvOptions } from '../../flags/procfile.ts';
import { enterRunMode, withRunModeOptions } from '../../flags/run-mode.ts';
import { type Trailing, takesTrailing } from '../../flags/trailing.ts';

const procfileCommands = (): Promise<typeof import('./start.ts')> => import('./start.ts');

export function defineProcfileCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Running a Procfile, as foreman does:');
  const PROCFILE = ['-f, --procfile <FILE>', 'the Procfile (default: Procfile, or else Procfile.dev)'] as const;

  const start = withProcfileOptions(program.command('start').option(...PROCFILE))
    .description("run a Procfile's entries, or those named")
    .argument('[NAME...]')
    .option('-c, --color', 'use colour even when the output is not a terminal')
    .option('--timestamp', 'begin each line with the time (the default)')
    .option('--no-timestamp', 'leave the time out');
  withRunModeOptions(start, '--detach')
    .addHelpText('after', examples('jann start', 'jann start -f Procfile.dev -m all=1,web=2 -p 3000'))
    .action(async (names: string[], options) => {
      await enterRunMode({ ...options, file: options.procfile ?? options.root });
      await (await procfileCommands()).start(names, options);
    });

  withRootAndEnvOptions(takesTrailing(program.command('run'), '[options] CMD...').option(...PROCFILE))
    .description('run a command, or one entry, with the variables of the manifest or the env files')
    .argument('[CMD...]')
    .addOption(overrideOption())
    .passThroughOptions()
    .addHelpText('after', examples('jann run rails console', 'jann run -e .env.test npm test'))
    .action(async (words: string[], options) => {
      const rest = trailing ? [...(words.length > 0 ? ['--'] : []), ...trailing] : [];
      await (await import('./run.ts')).run([...words, ...rest], options);
    });
}
