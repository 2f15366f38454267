import type { Command } from 'commander';
import { CliError } from '../errors.ts';
import { asDuration } from './common.ts';

/** The words after `--`, or undefined if there was no `--`. They are split off before commander parses the rest. */
export type Trailing = readonly string[] | undefined;

const takingTrailing = new WeakSet<Command>();

/** Marks `command` as one that runs and stops a command after `--`, and gives it `--stop-timeout`. */
export function takesTrailing(command: Command, usage: string): Command {
  return handsOverTrailing(command, usage).option(
    '--stop-timeout <DURATION>',
    'how long the command has to stop before SIGKILL (default: 10s)',
    asDuration,
  );
}

/** Marks `command` as one that takes words after `--`, and has nothing of them to stop. */
export function handsOverTrailing(command: Command, usage: string): Command {
  takingTrailing.add(command);
  return command.usage(usage);
}

export function checkTrailing(command: Command, trailing: Trailing): void {
  if (trailing && !takingTrailing.has(command)) throw new CliError(`${command.name()} takes no command after --`);
  // An image's entrypoint ends in `--init --`, whether or not a command follows.
  if (trailing?.length === 0 && !command.opts().init) throw new CliError('there is no command after --');
}

export function requireTrailing(trailing: Trailing): readonly string[] {
  if (!trailing) throw new CliError('give the command to run after --');
  return trailing;
}
