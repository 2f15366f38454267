import type { Written } from '../../source/written.ts';
import { briefMappingAt, type Entries } from '../spec-builder.ts';
import { readCommand } from './keys/command.ts';
import { envKeys, readEnvironment, type Variables } from './keys/environment.ts';
import { baseIn, cwdAt, type Globals, isRoot } from './keys/globals.ts';
import { readLogs } from './keys/logs.ts';
import { pathFrom } from './keys/paths.ts';
import { readPolicy } from './keys/policy.ts';
import type { Settings } from './settings.ts';
import { forSpec } from './syntax/references.ts';
import * as values from './syntax/values.ts';

export interface Process {
  /** What supervisord calls it, within its group. */
  readonly name: string;
  readonly settings: Settings;
  /** All its keys but the name. */
  readonly keys: Entries;
}

/**
 * Translates one process of a program. `numbered` is the same section as `program`, with the process's number to
 * expand. There is no process if it could never start.
 */
export function readProcess(program: Settings, numbered: Settings, globals: Globals): Process | undefined {
  const { forConversion } = program.reading;
  // The directory may use the variables, and the variables need the directory only for a conversion's %(here)s.
  const early = forConversion ? new Map() : readEnvironment(numbered);
  const path = numbered.with({ variables: [early] }).text('directory');
  const cwd = path ? pathFrom(globals.cwd, path, 'directory', numbered) : undefined;
  const base = baseIn(globals.directory, cwd ?? globals.cwd);
  const variables = forConversion ? readEnvironment(numbered.with({ base })) : early;
  const settings = numbered.with({ variables: [variables] });

  const name = settings.text('process_name') ?? String(settings.expansions.names.program_name);
  const command = readCommand(settings.with({ base }));
  const { kind, keys } = readPolicy(program);
  const logs = readLogs(settings, globals.cwd);
  if (!command) return undefined;
  const env = {
    ...(setsOwnVariables(program) && ownVariables(program, name, globals)),
    ...(forConversion && envKeys(globals.settings, movedGlobals(globals, base))),
    ...envKeys(settings, variables),
  };
  return {
    name,
    settings,
    keys: {
      [kind]: command.line,
      shell: command.shell,
      cwd: cwd === '.' && globals.cwd ? cwd : cwdAt(settings, cwd),
      env: briefMappingAt(settings.place('environment'), env),
      ...userKeys(program, globals),
      umask: program.written('umask', values.umask) ?? globals.umask,
      ...keys,
      ...logs,
    },
  };
}

/** Whether a program gets the SUPERVISOR_* variables. A conversion keeps them only for a command that names one. */
export function setsOwnVariables(program: Settings): boolean {
  return !program.reading.forConversion || program.typed('command').includes('SUPERVISOR_');
}

function ownVariables(program: Settings, name: string, globals: Globals): Entries {
  const own: Entries = {
    SUPERVISOR_ENABLED: '1',
    SUPERVISOR_PROCESS_NAME: forSpec(name),
    SUPERVISOR_GROUP_NAME: forSpec(String(program.expansions.names.group_name)),
    SUPERVISOR_SERVER_URL: program.written('serverurl', (url) => (/^(auto)?$/i.test(url) ? undefined : url)),
  };
  return Object.fromEntries(Object.entries(own).filter(([variable]) => !globals.variables.has(variable)));
}

/** The variables of `[supervisord]` in which a relative %(here)s has to be another path from this directory. */
function movedGlobals({ settings, variables }: Globals, base: string | undefined): Variables {
  if (!settings.typed('environment').includes('%(here)')) return new Map();
  const fromHere = readEnvironment(settings.with({ base }));
  return new Map([...fromHere].filter(([name, value]) => variables.get(name) !== value));
}

function userKeys(program: Settings, globals: Globals): Entries {
  const own = program.written('user');
  if (own && globals.user && own.value !== globals.user.value)
    program.warn('user', 'jann runs the program as this user; supervisord cannot, once it has become its own "user"');
  const user: Written<string> | undefined = own ?? globals.user;
  // Only root can ask for root, and has its variables already.
  return { user, userEnv: user && !(program.reading.forConversion && isRoot(user)) && 'false' };
}
