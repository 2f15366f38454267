import { join, resolve } from 'node:path';
import type { EnvFile } from '../../../env/env-file.ts';
import { VARIABLE_NAME } from '../../../schema/parts.ts';
import { MOST_WARNINGS } from '../../../source/problem.ts';
import type { Place, Written } from '../../../source/written.ts';
import { at, briefListAt, briefMappingAt, type Entries, type Entry, mappingAt } from '../../spec-builder.ts';
import type { Setting } from '../project/fields.ts';
import { OWN_ENV_FILE, peekAtEnvFile } from '../project/variables.ts';
import { hasPlaceholder, isAnchored } from '../text/placeholders.ts';
import { anyShellWillDo, defaultShell } from './command.ts';
import type { Context, Instance } from './context.ts';

const ENV_COMMAND_TIMEOUT = '2s';

/** `path` as seen from the default directory, if it was typed as seen from a process's own. */
export function fromCwd(path: string, { cwd }: Instance): string {
  return !cwd || isAnchored(path) ? path : join(cwd.value, path);
}

/** The keys of the root that give every member its variables. */
export function rootEnvironment(place: Place, context: Context): Entries {
  const { project, variables, namesDotenv } = context;
  const commands = [...(project.env_cmds?.value ?? [])].flatMap(([name, command]): [string, Entry][] => {
    if (!VARIABLE_NAME.test(name))
      context.notes.warn(command.place, 'env_cmds: this is not a name for a variable; it is skipped');
    if (!VARIABLE_NAME.test(name) || command.value.trim() === '') return [];
    const shell =
      !anyShellWillDo([command.value], context) && context.quoting.plain(at(command, defaultShell(context)));
    const timeout = !context.forConversion && ENV_COMMAND_TIMEOUT;
    return [
      [name, mappingAt(command.place, { run: context.quoting.forShell(command), shell, timeout, optional: 'true' })],
    ];
  });
  return {
    dotenv: (namesDotenv || (context.forConversion && variables.dotenv === undefined)) && 'false',
    envFile: variables.hasOwnFile && optionalFile(place, OWN_ENV_FILE),
    env: briefMappingAt(place, assignments(project.environment?.value ?? [], context)),
    envCommands: briefMappingAt(place, Object.fromEntries(commands)),
  };
}

export function memberEnvironment(instance: Instance): Entries {
  const { process, place, namesDotenv, variables } = instance;
  const outerFiles =
    namesDotenv && !process.is_dotenv_disabled?.value ? ['.env', ...(variables.hasOwnFile ? [OWN_ENV_FILE] : [])] : [];
  const own = assignments(process.environment?.value.map(instance.render) ?? [], instance);
  if (instance.forConversion) warnOfShadowedReferences(instance);
  return {
    envFile: briefListAt(place, [...outerFiles.map((path) => optionalFile(place, path)), ownEnvFile(instance)]),
    env: briefMappingAt(process.environment?.place ?? place, { ...identity(instance), ...own }),
  };
}

function optionalFile(place: Place, path: string): Written {
  return mappingAt(place, { path, optional: 'true' });
}

function assignments(entries: readonly Setting<string>[], { notes, quoting }: Context): Entries {
  return Object.fromEntries(
    entries.flatMap((entry): [string, Entry][] => {
      const [name, value] = splitAssignment(entry.value);
      if (value !== undefined && VARIABLE_NAME.test(name) && !hasPlaceholder(name))
        return [[name, quoting.plain(at(entry, value))]];
      notes.warn(entry.place, 'environment: this is not NAME=value; it is skipped');
      return [];
    }),
  );
}

export function splitAssignment(entry: string): [string, string | undefined] {
  const equals = entry.indexOf('=');
  return equals < 0 ? [entry, undefined] : [entry.slice(0, equals), entry.slice(equals + 1)];
}

/** The variables that tell a process which it is. They give way to any others of their names. */
function identity(instance: Instance): Entries {
  const { process, variables, quoting, forConversion } = instance;
  const isWanted = (name: string): boolean => {
    const isInDotenv = variables.fromDotenv.has(name) && !process.is_dotenv_disabled?.value;
    if (isInDotenv || instance.sharedNames.has(name)) return false;
    return forConversion
      ? instance.mentions(`$${name}`) || instance.mentions(`{${name}`)
      : variables.own(name) === undefined;
  };
  return {
    PC_PROC_NAME: isWanted('PC_PROC_NAME') && quoting.plain(at(instance, instance.processName)),
    PC_REPLICA_NUM: isWanted('PC_REPLICA_NUM') && String(instance.replica),
  };
}

function ownEnvFile(instance: Instance): Entry {
  const { process, files, notes, directory, quoting } = instance;
  const given = process.env_file;
  if (!given) return undefined;
  const path = fromCwd(given.value, instance);
  const isMissing = files.stamp(resolve(directory, path)).kind === 'missing';
  if (isMissing && !hasPlaceholder(path))
    notes.lapse(given.place, 'env_file: there is no such file', 'it is read if it is there at the start');
  readOwnEnvFile(instance);
  const optional = (isMissing || !instance.forConversion) && 'true';
  return mappingAt(given.place, { path: quoting.plain(at(given, path)), override: 'true', optional });
}

/** Reads a process's `env_file` and warns of its bad lines, once however many processes name it. */
function readOwnEnvFile(instance: Instance): EnvFile | undefined {
  const { process, directory, files, ownEnvFiles, warnings } = instance;
  if (!process.env_file) return undefined;
  const path = resolve(directory, fromCwd(process.env_file.value, instance));
  if (ownEnvFiles.has(path)) return ownEnvFiles.get(path);
  const file = peekAtEnvFile(path, files);
  ownEnvFiles.set(path, file);
  for (const problem of file?.problems ?? []) if (warnings.length < MOST_WARNINGS) warnings.push(problem);
  return file;
}

/** process-compose fills in `${NAME}` before it has any variable of a process. In a manifest, a reference sees them. */
function warnOfShadowedReferences(instance: Instance): void {
  const { project, process, quoting, notes, cwd } = instance;
  const entries = [...(project.environment?.value ?? []), ...(process.environment?.value ?? [])];
  const namesIn = (text: string): string[] => quoting.referencesIn(text).map(({ name }) => name);
  const setAnew = entries
    .map(({ value }) => splitAssignment(value))
    .flatMap(([name, value = '']) => (namesIn(value).includes(name) ? [] : name));
  const keyThatSets = new Map<string, string>([
    ...(cwd ? [['PWD', 'working_dir'] as const] : []),
    ...[...(project.env_cmds?.value.keys() ?? [])].map((name) => [name, 'env_cmds'] as const),
    ...(readOwnEnvFile(instance)?.entries ?? []).map(({ name }) => [name, 'env_file'] as const),
    ...setAnew.map((name) => [name, 'environment'] as const),
  ]);
  for (const { value, place } of process.command ? [...entries, process.command] : entries) {
    for (const name of namesIn(value).filter((one) => keyThatSets.has(one)))
      notes.warn(place, `\${${name}} did not see the ${name} in "${keyThatSets.get(name)}", but in a manifest it does`);
  }
}
