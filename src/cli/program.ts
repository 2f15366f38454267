import { Command, CommanderError } from 'commander';
import metadata from '../../package.json' with { type: 'json' };
import { withoutPasswords } from '../util/passwords.ts';
import { defineManifestCommands } from './commands/manifest/define.ts';
import { explainError } from './errors.ts';
import { exit } from './exit.ts';
import { examples } from './flags/common.ts';
import { checkTrailing, type Trailing } from './flags/trailing.ts';
import { print } from './print.ts';

/** Runs the command that `argv` names, and ends the process. Each command's code is loaded only when it is used. */
export async function main(argv: readonly string[]): Promise<never> {
  const dashes = argv.indexOf('--');
  const program = await defineProgram(argv[0], dashes < 0 ? undefined : argv.slice(dashes + 1));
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

export async function defineProgram(first: string | undefined, trailing: Trailing): Promise<Command> {
  const program = new Command('jann')
    .description('Run a tree of processes from a YAML manifest: started in order, stopped in reverse.')
    .version(metadata.version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(withoutPasswords(text.replace(/^error:/, 'jann:'))) })
    .showHelpAfterError('(see --help)')
    .hook('preAction', (_, command) => checkTrailing(command, trailing))
    .addHelpText('after', examples('jann up', 'jann up -- npm test', 'jann check', 'jann help up'));
  defineManifestCommands(program, trailing);
  // Loading and defining the other commands takes time, which would delay the start of the tree.
  if (first === 'up') return program;
  (await import('./commands/index.ts')).defineOtherCommands(program, trailing);
  return program.helpCommand(true);
}
