import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { BadValue } from '../../util/parse.ts';
import { CliError } from '../errors.ts';
import { parsedBy } from './common.ts';

export interface RunModeFlags {
  readonly tty?: boolean;
  readonly ui?: boolean;
  readonly detach?: boolean;
  readonly logFile?: string;
  readonly instance?: string;
}

/** Adds the flags that say where a tree runs. `jann start` has no `-d` for it, since that is foreman's `--root`. */
export function withRunModeOptions(command: Command, detachFlags: '-d, --detach' | '--detach'): Command {
  return command
    .option('--tty', 'give every member a terminal, for `jann attach`')
    .option('--ui', 'show the dashboard; closing it stops the tree')
    .option(detachFlags, 'run it in the background, and return once it is ready')
    .option('--log-file <FILE>', 'with --detach, where its output goes (default: under XDG_STATE_HOME)')
    .option('--instance <ID>', "a name for this copy of the manifest (default: jann's pid)", parsedBy(parseInstance));
}

/** Refuses flags that do not go together. With `--detach` it returns only in the background. */
export async function enterRunMode(flags: RunModeFlags & { file?: string }, hasCommand = false): Promise<void> {
  if (flags.logFile && !flags.detach) throw new CliError('--log-file goes with --detach');
  if (flags.detach && hasCommand) throw new CliError('--detach does not go with a command after --');
  if (flags.ui && (flags.detach || hasCommand))
    throw new CliError('--ui does not go with --detach or a command after --');
  if (flags.ui && !(isatty(0) && isatty(1))) throw new CliError('--ui needs a terminal');
  if (flags.detach) await (await import('../run/detach.ts')).detachUnlessDetached(flags);
}

function parseInstance(text: string): string {
  if (/^[\w.-]{1,32}$/.test(text)) return text;
  throw new BadValue('expected up to 32 letters, digits, "_", "." and "-"');
}
