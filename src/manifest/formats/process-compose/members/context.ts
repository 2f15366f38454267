import { LONGEST_WRITTEN_SECONDS } from '../../../../util/units.ts';
import type { EnvFile } from '../../../env/env-file.ts';
import type { Files } from '../../../source/files.ts';
import type { Problem } from '../../../source/problem.ts';
import type { Place, Written } from '../../../source/written.ts';
import { at } from '../../spec-builder.ts';
import type { Notes } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import type { Process, Project } from '../project/keys.ts';
import type { OuterVariables } from '../project/variables.ts';
import type { Quoting } from './quoting.ts';

/** What the translation of every process shares. */
export interface Context {
  readonly project: Project;
  readonly notes: Notes;
  readonly warnings: Problem[];
  readonly quoting: Quoting;
  readonly variables: OuterVariables;
  readonly files: Files;
  /** The absolute path that relative paths start from. */
  readonly directory: string;
  /** Whether the spec is for a person to keep. What only mimics process-compose's defaults is then left out. */
  readonly forConversion: boolean;
  /** Whether processes were named to `up`. All that they depend on then runs, even if it is disabled. */
  readonly selectsMembers: boolean;
  /** Whether some process goes without `.env`, so that each of the others has to name it. */
  readonly namesDotenv: boolean;
  /** The names that the top-level `environment` sets. */
  readonly sharedNames: ReadonlySet<string>;
  /** What the processes' own env files hold, by absolute path, once they have been looked at. */
  readonly ownEnvFiles: Map<string, EnvFile | undefined>;
  /** Whether a word occurs anywhere in the project's files. */
  mentions(word: string): boolean;
}

/** One process, or one replica of it, on its way to being a member. */
export interface Instance extends Context {
  readonly process: Process;
  readonly place: Place;
  /** The process's name in the file. */
  readonly processName: string;
  /** Counted from 0. */
  readonly replica: number;
  /** Its working directory, unless that is the default. */
  readonly cwd: Setting<string> | undefined;
  /** Fills in a Go template. */
  render(setting: Setting<string>): Setting<string>;
}

/** jann's longest duration, for where process-compose has no limit. */
export const NO_LIMIT = '24d';

export function seconds(count: number): string {
  return count < LONGEST_WRITTEN_SECONDS ? `${count}s` : NO_LIMIT;
}

/** A number in the spec, unless it is not positive, which process-compose takes for none. */
export function positive(
  setting: Setting<number> | undefined,
  { quoting }: Context,
  format: (count: number) => string = seconds,
): Written<string> | undefined {
  if (!setting || setting.value <= 0) return undefined;
  return setting.reference ? quoting.plain(at(setting, setting.reference)) : at(setting, format(setting.value));
}
