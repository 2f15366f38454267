import { type Command, InvalidArgumentError, Option } from 'commander';
import { BadValue, parseDuration } from '../../util/units.ts';
import { CliError } from '../errors.ts';
import { exit, exitOnSignals } from '../exit.ts';

/** What came after `--`, which commander is not shown. Absent if there was no `--`. */
export type Trailing = readonly string[] | undefined;

const takingTrailing = new WeakSet<Command>();

/** Marks `command` as one that takes a command after `--`. */
export function takesTrailing(command: Command, usage: string): Command {
  takingTrailing.add(command);
  return command.usage(usage);
}

export function checkTrailing(command: Command, trailing: Trailing): void {
  if (trailing && !takingTrailing.has(command)) throw new CliError(`${command.name()} takes no command after --`);
  if (trailing?.length === 0) throw new CliError('there is no command after --');
}

export function requireTrailing(trailing: Trailing): readonly string[] {
  if (!trailing) throw new CliError('give the command to run after --');
  return trailing;
}

/** The action of a command with nothing to clean up: signals end it, and it gives its exit code. */
export function brief<Arguments extends unknown[]>(
  run: (...given: Arguments) => Promise<number>,
): (...given: Arguments) => Promise<never> {
  return async (...given) => {
    exitOnSignals();
    return exit(await run(...given));
  };
}

/** A parser for an option's value, from one that throws a `BadValue`. */
export function parsedBy<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof BadValue ? new InvalidArgumentError(`(${error.message})`) : error;
    }
  };
}

export const asDuration: (text: string) => number = parsedBy(parseDuration);

/** For an option that may be given many times, or once with commas. */
export function asList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',')];
}

export function fileOption(short = true): Option {
  return new Option(
    `${short ? '-f, ' : ''}--file <FILE>`,
    'the manifest or Procfile, or its folder (default: jann.yaml, or a Procfile)',
  );
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
