import type { Mapping, Written } from './source/written.ts';

/** One node as its file gives it, with its members. No variable is expanded, and no default is filled in. */
export type NodeSpec = Written<Mapping>;

/** What the reader of any format gives. It is plain data, which survives a round trip through JSON. */
export interface Spec {
  /** In a Procfile, env files win over the caller's variables, and no `<NAME>_PORT` is set. */
  readonly format: 'jann' | 'procfile' | 'process-compose' | 'supervisord';
  /** The absolute path that relative paths start from. */
  readonly directory: string;
  /** The absolute paths of the env files that were given from outside the file, as by foreman's `-e`. */
  readonly envFiles: readonly string[];
  /** The absolute path of the `.env` that applies though nobody names it. There may be no such file. */
  readonly dotenv?: string | undefined;
  readonly root: NodeSpec;
  /** By the name that places give a file: where the relative paths written in it start from, if not `directory`. */
  readonly directories?: Readonly<Record<string, string>>;
  /** The files that were merged over it, as messages name them. */
  readonly overrides?: readonly string[];
  /** The absolute paths of the files that it was read from, and of those that would be read if they existed, or globs. */
  readonly sources: readonly string[];
  /** The text of each file that a place names, so that a problem can quote its line. */
  readonly texts: Readonly<Record<string, string>>;
}
