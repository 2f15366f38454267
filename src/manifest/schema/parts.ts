import * as z from 'zod/mini';
import { BadValue, NO_BREAK_SPACE, parseChoice, parseInteger, parseSignal } from '../../util/parse.ts';
import { DURATION, parseDuration, parsePositiveDuration, SIZE } from '../../util/units.ts';

/*
 * jann reads every YAML scalar as text, and parses it after interpolation. An editor sees numbers and booleans, and
 * `${…}` unexpanded, so each part also notes the JSON Schema that describes it to editors.
 */

export type EditorSchema = Record<string, unknown>;

export const editorSchemas: z.core.$ZodRegistry<EditorSchema> = z.registry<EditorSchema>();

/** A copy of `schema` with more JSON Schema keywords for editors. */
export function annotate<T extends z.ZodMiniType>(schema: T, notes: EditorSchema): T {
  return noted(z.clone(schema, schema.def), { ...editorSchemas.get(schema), ...notes });
}

function noted<T extends z.ZodMiniType>(schema: T, notes: EditorSchema): T {
  editorSchemas.add(schema, notes);
  return schema;
}

export function optional<T extends z.ZodMiniType>(schema: T, description: string): z.ZodMiniOptional<T> {
  return noted(z.optional(schema), { description });
}

/** A mapping that refuses unknown keys. That issue's message holds the known keys, for `explainIssues`. */
export function mapping<T extends z.core.$ZodLooseShape>(shape: T): z.ZodMiniObject<T, z.core.$strict> {
  const error = (issue: z.core.$ZodRawIssue): string | undefined =>
    issue.code === 'unrecognized_keys' ? Object.keys(shape).join(' ') : undefined;
  return z.strictObject(shape, { error });
}

/** Passes what `schema` gives through `parse`, which may throw a `BadValue`. */
export function parsed<In, Out>(schema: z.ZodMiniType<In>, parse: (value: In) => Out): z.ZodMiniType<Out> {
  const transform = z.transform((input: In, context) => {
    // zod goes on after an unknown key, but a problem that only follows from a misspelling would mislead.
    if (context.issues.length > 0) return z.NEVER;
    try {
      return parse(input);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      context.issues.push({ code: 'custom', message: error.message, input });
      return z.NEVER;
    }
  });
  return z.pipe(schema, transform);
}

/** A single value that `parse` reads. Editors accept any of `forms` for it, or any text with a `${…}` in it. */
export function scalar<T>(parse: (text: string) => T, ...forms: EditorSchema[]): z.ZodMiniType<T> {
  const anyOf = [...forms, { type: 'string', pattern: '\\$\\{' }];
  return noted(
    parsed(z.string(), (value) => parse(value.trim())),
    { type: undefined, anyOf },
  );
}

/** Accepts one item or a list of them. The result is always a list. */
export function oneOrMany<T>(item: z.ZodMiniType<T>): z.ZodMiniType<T[]> {
  return z.union([parsed(item, (one) => [one]), z.array(item)]);
}

export function integer(min: number, max: number, what?: string): z.ZodMiniType<number> {
  return scalar((value) => parseInteger(value, min, max, what), { type: 'integer', minimum: min, maximum: max });
}

export function choice<const T extends string>(...choices: T[]): z.ZodMiniType<T> {
  return scalar((value) => parseChoice(value, choices), { enum: choices });
}

export const flag: z.ZodMiniType<boolean> = scalar(
  (value) => parseChoice(value.toLowerCase(), ['true', 'false']) === 'true',
  { type: 'boolean' },
);

function refuseNul(value: string): string {
  if (value.includes('\0')) throw new BadValue('this cannot hold a NUL character');
  return value;
}

function refuseBlank(value: string): string {
  if (value.trim() === '') throw new BadValue('this cannot be empty');
  return refuseNul(value);
}

/** Text as typed, even if it looks like a number or is empty. */
export const anyText: z.ZodMiniType<string> = annotate(parsed(z.string(), refuseNul), {
  type: ['string', 'number', 'boolean', 'null'],
});

export const text: z.ZodMiniType<string> = annotate(parsed(z.string(), refuseBlank), {
  type: ['string', 'number', 'boolean'],
});

const durationForms = [
  { type: 'number', minimum: 0 },
  { type: 'string', pattern: DURATION.source },
];
export const duration: z.ZodMiniType<number> = scalar(parseDuration, ...durationForms);
export const positiveDuration: z.ZodMiniType<number> = scalar(parsePositiveDuration, ...durationForms);

export const sizeForms: EditorSchema[] = [
  { type: 'integer', minimum: 0 },
  { type: 'string', pattern: SIZE.source },
];

export const signalForm: EditorSchema = {
  type: 'string',
  pattern: '^[A-Za-z][A-Za-z0-9]+$',
  examples: ['SIGTERM', 'SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'],
};
export const signal: z.ZodMiniType<NodeJS.Signals> = scalar(parseSignal, signalForm);

const argv = parsed(annotate(z.array(anyText), { minItems: 1 }), (words) => {
  if (!words[0]) throw new BadValue('a command needs a program to run');
  return words;
});

const shellText = parsed(text, (line) => {
  if (/^[^ \t\n"']*\u00a0/.test(line)) throw new BadValue(NO_BREAK_SPACE);
  return line;
});

/** A string for the shell, or a program and its arguments. */
export const commandLineForms: readonly [z.ZodMiniType<string>, z.ZodMiniType<string[]>] = [shellText, argv];
export const commandLine: z.ZodMiniType<string | string[]> = z.union(commandLineForms);

/** Any name that an environment can hold, and that has no white space. */
export const VARIABLE_NAME: RegExp = /^[^=\s\0]+$/;

/** A mapping from names that match `pattern` to values. */
export function textMap(pattern: RegExp, what: string, value = anyText): z.ZodMiniType<Record<string, string>> {
  return z.record(z.string().check(z.regex(pattern, `this is not a valid name for ${what}`)), value);
}
