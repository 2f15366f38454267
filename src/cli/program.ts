import { Command, CommanderError } from 'commander';
import metadata from '../../package.json' with { type: 'json' };
import { explainError } from './errors.ts';
import { exit } from './exit.ts';
import { print } from './print.ts';
import { defineCerts } from './syntax/certs.ts';
import { checkTrailing, examples, type Trailing } from './syntax/common.ts';
import { defineForeman, defineSetUp } from './syntax/foreman.ts';
import { defineLocks } from './syntax/locks.ts';
import { defineRunning } from './syntax/running.ts';
import { defineJobs, defineSteering } from './syntax/steering.ts';

/** Runs the command that `argv` names, and ends the process. Each command's code is loaded only when it is used. */
export async function main(argv: readonly string[]): Promise<never> {
  const dashes = argv.indexOf('--');
  const program = defineProgram(argv[0], dashes < 0 ? undefined : argv.slice(dashes + 1));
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

function defineProgram(first: string | undefined, trailing: Trailing): Command {
  const program = new Command('jann')
    .description('Run a tree of processes from a YAML manifest: started in order, stopped in reverse.')
    .version(metadata.version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'jann:')) })
    .showHelpAfterError('(see --help)')
    .hook('preAction', (_, command) => checkTrailing(command, trailing))
    .addHelpText('after', examples('jann up', 'jann up -- npm test', 'jann check', 'jann help up'));
  defineRunning(program, trailing);
  // The start of a tree does not wait for the other commands to be defined.
  if (first === 'up') return program;
  defineForeman(program, trailing);
  defineSteering(program);
  defineJobs(program, trailing);
  defineLocks(program, trailing);
  defineCerts(program);
  defineSetUp(program, trailing);
  return program.helpCommand(true);
}
