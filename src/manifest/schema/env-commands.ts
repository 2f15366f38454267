import * as z from 'zod/mini';
import {
  annotate,
  commandLine,
  commandLineForms,
  flag,
  mapping,
  optional,
  parsed,
  positiveDuration,
  text,
  VARIABLE_NAME,
} from './parts.ts';

/** A command whose output is the value of a variable. */
export interface EnvCommand {
  readonly run: string | readonly string[];
  readonly shell?: string | undefined;
  /** In milliseconds. */
  readonly timeout?: number | undefined;
  readonly optional?: boolean | undefined;
}

const inFull = mapping({
  run: annotate(commandLine, { description: 'A string goes to the shell; a list is executed directly.' }),
  shell: optional(text, 'The shell for a string. Default: /bin/sh, and none for plain words.'),
  timeout: optional(positiveDuration, 'How long it may run. Default: 10s.'),
  optional: optional(flag, 'With true, a failure is a warning, and sets nothing. Default: false.'),
});

export const envCommands: z.ZodMiniType<Record<string, EnvCommand>> = z.record(
  z.string().check(z.regex(VARIABLE_NAME, 'this is not a valid name for a variable')),
  parsed(z.union([...commandLineForms, inFull]), (given) =>
    typeof given === 'string' || Array.isArray(given) ? { run: given } : given,
  ),
);
