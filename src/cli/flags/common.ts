import { InvalidArgumentError, Option } from 'commander';
import { BadValue, parseInteger } from '../../util/parse.ts';
import { parseDuration } from '../../util/units.ts';
import { exit, exitOnSignals } from '../exit.ts';

/** Wraps the handler of a command that has nothing to clean up. A stop signal ends it at once; it returns the exit code. */
export function simpleAction<Arguments extends unknown[]>(
  run: (...given: Arguments) => Promise<number>,
): (...given: Arguments) => Promise<never> {
  return async (...given) => {
    exitOnSignals();
    return exit(await run(...given));
  };
}

/** Adapts a parser that throws `BadValue` for commander, which then reports the flag as invalid. */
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
export const asCount: (text: string) => number = parsedBy((text) => parseInteger(text, 0, 1e9));

/** For an option that may be given many times, or once with commas. */
export function asList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',')];
}

export function fileOption(short = true): Option {
  return new Option(
    `${short ? '-f, ' : ''}--file <FILE>`,
    "the manifest, another tool's file, or its directory (default: jann.yaml)",
  );
}

export function dotenvOption(): Option {
  return new Option('--no-dotenv', 'do not read .env, unless it is named as an env file');
}

export function overrideOption(): Option {
  return new Option(
    '--override <FILE>',
    'merge this file over the manifest, in place of jann.override.yaml; may be repeated',
  ).argParser((file, earlier: readonly string[] = []) => [...earlier, file]);
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
