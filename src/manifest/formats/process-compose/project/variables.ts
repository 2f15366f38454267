import { join, relative } from 'node:path';
import type { EnvFile } from '../../../env/env-file.ts';
import { parseGodotenv } from '../../../env/godotenv.ts';
import type { Files } from '../../../source/files.ts';
import { ManifestError } from '../../../source/problem.ts';
import { NotUtf8Error } from '../../../source/read-source.ts';
import type { ReadOptions } from '../../reader.ts';

/** The variables from outside a project's YAML. */
export interface OuterVariables {
  /** The absolute path of `.env`, unless that is turned off. */
  readonly dotenv: string | undefined;
  readonly fromDotenv: ReadonlyMap<string, string>;
  /** Whether there is a `.pc_env`. */
  readonly hasOwnFile: boolean;
  /** What process-compose would have in its own environment: the caller's variables, over those of `.pc_env`. */
  own(name: string): string | undefined;
  /** What a `${NAME}` gives. Here, unlike in a process, `.env` wins. */
  lookup(name: string): string | undefined;
}

export const OWN_ENV_FILE = '.pc_env';

export function readOuterVariables(
  directory: string,
  { env, files, dotenv: mayRead, warnings }: ReadOptions,
): OuterVariables {
  const valuesIn = (path: string): Map<string, string> => {
    if (files.stamp(path).kind === 'special')
      warnings.push({
        file: relative('.', path),
        message: 'a pipe can be read only once, so ${…} does not see its variables',
      });
    return new Map(peekAtEnvFile(path, files)?.entries.map(({ name, text }) => [name, text]));
  };
  const ownFile = join(directory, OWN_ENV_FILE);
  const fromOwnFile = valuesIn(ownFile);
  const own = (name: string): string | undefined =>
    (Object.hasOwn(env, name) ? env[name] : undefined) ?? fromOwnFile.get(name);
  const dotenv = mayRead && own('PC_DISABLE_DOTENV') === undefined ? join(directory, '.env') : undefined;
  const fromDotenv = dotenv === undefined ? new Map<string, string>() : valuesIn(dotenv);
  return {
    dotenv,
    fromDotenv,
    hasOwnFile: files.isFile(ownFile),
    own,
    lookup: (name) => fromDotenv.get(name) ?? own(name),
  };
}

/** Undefined unless it is a regular file that can be read. Why it cannot is said when the spec is loaded. */
export function peekAtEnvFile(path: string, files: Files): EnvFile | undefined {
  try {
    return files.stamp(path).kind === 'regular' ? parseGodotenv(files.read(path, relative('.', path))) : undefined;
  } catch (error) {
    if (error instanceof NotUtf8Error) return parseGodotenv(error.source);
    if (error instanceof ManifestError) return undefined;
    throw error;
  }
}
