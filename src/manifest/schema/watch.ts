import * as z from 'zod/mini';
import { BadValue } from '../../util/parse.ts';
import { annotate, duration, flag, mapping, oneOrMany, optional, parsed, text } from './parts.ts';

/** Paths and globs, relative to `directory`. */
export interface Watch {
  readonly directory: string;
  readonly paths: readonly string[];
  readonly ignore: readonly string[];
  readonly gitignore?: boolean | undefined;
  readonly debounce: number;
}

type Settings = Omit<Watch, 'directory'>;

/** Moves each `!pattern` among the paths to `ignore`, and fills in the defaults. */
function normalize({
  paths: all,
  ignore = [],
  debounce = 100,
  ...rest
}: Pick<Settings, 'paths'> & Partial<Settings>): Settings {
  const paths = all.filter((path) => !path.startsWith('!'));
  if (paths.length === 0) throw new BadValue('there is no path to watch');
  return {
    paths,
    ignore: [...ignore, ...all.filter((path) => path.startsWith('!')).map((path) => path.slice(1))],
    debounce,
    ...rest,
  };
}

export const watch: z.ZodMiniType<Settings> = z.union([
  parsed(text, (path) => normalize({ paths: [path] })),
  parsed(z.array(text), (paths) => normalize({ paths })),
  parsed(
    mapping({
      paths: annotate(oneOrMany(text), { description: 'Files, directories or globs, relative to the manifest.' }),
      ignore: optional(oneOrMany(text), 'Paths or globs to leave out. One with no slash matches at any depth.'),
      gitignore: optional(flag, 'Whether to leave out what git ignores too. Default: false.'),
      debounce: optional(duration, 'How long changes must pause before the restart. Default: 100ms.'),
    }),
    normalize,
  ),
]);
