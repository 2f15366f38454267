import { isAbsolute, resolve } from 'node:path';
import type { Written } from '../../../source/written.ts';
import type { Settings } from '../settings.ts';
import { forSpec, hasReference } from '../syntax/references.ts';
import * as values from '../syntax/values.ts';
import { readEnvironment, type Variables } from './environment.ts';
import { pathFrom, withHome } from './paths.ts';

/** What `[supervisord]` gives to every program. */
export interface Globals {
  readonly settings: Settings;
  /** The absolute path that the spec's relative paths start from. */
  readonly directory: string;
  /** supervisord's own working directory, if the file sets one. */
  readonly cwd: string | undefined;
  readonly variables: Variables;
  readonly user: Written<string> | undefined;
  readonly umask: Written<string> | undefined;
}

const LIMIT_DEFAULTS = { minfds: 1024, minprocs: 200 };

export function readGlobals(settings: Settings, directory: string): Globals {
  for (const [key, usual] of Object.entries(LIMIT_DEFAULTS)) {
    if ((settings.value(key, values.integer) ?? 0) > usual)
      settings.warn(key, 'jann raises no limit; set it with ulimit, or for the container');
  }
  if (settings.value('strip_ansi', values.boolean)) settings.warn('strip_ansi', 'jann keeps colours in log files');

  // supervisord changes its directory and mask only as it goes into the background.
  const isDaemon = !settings.value('nodaemon', values.boolean);
  const path = settings.text('directory') || undefined;
  const umask = settings.written('umask', values.umask);
  const ignored = 'this has no effect with nodaemon=true, as under supervisord';
  if (!isDaemon && path) settings.warn('directory', ignored);
  if (!isDaemon && umask && umask.value !== '022') settings.warn('umask', ignored);

  const cwd =
    isDaemon && path ? pathFrom('.', withHome(path, 'directory', settings), 'directory', settings) : undefined;
  const user = settings.written('user');
  return {
    settings,
    directory,
    cwd,
    variables: readEnvironment(settings.with({ base: baseIn(directory, cwd) })),
    // It only says that supervisord is meant to be started by root.
    user: isRoot(user) ? undefined : user,
    umask: isDaemon ? umask : undefined,
  };
}

export function isRoot(user: Written<string> | undefined): boolean {
  return user?.value === 'root' || user?.value === '0';
}

/** The absolute path of a working directory that moves along with the project. Any other gives nothing. */
export function baseIn(directory: string, cwd = '.'): string | undefined {
  return isAbsolute(cwd) || hasReference(cwd) ? undefined : resolve(directory, cwd);
}

/** A working directory for the spec. */
export function cwdAt(settings: Settings, cwd: string | undefined): Written | undefined {
  return cwd === undefined || cwd === '.' ? undefined : settings.at('directory', forSpec(cwd));
}
