import type { Files } from '../source/files.ts';
import type { Problem } from '../source/problem.ts';
import type { Spec } from '../spec.ts';

export interface ReadOptions {
  /** The caller's environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly files: Files;
  /** False leaves alone the `.env` that nobody named. */
  readonly dotenv: boolean;
  /** The files to merge over it, in order, as the user typed them. */
  readonly overrides: readonly string[];
  /** Whether the user named the file, so that it was not found by its usual name. */
  readonly isNamed: boolean;
  /** Whether the run is of members that the user has named, and of what they need. */
  readonly selectsMembers?: boolean | undefined;
  /** Set if the spec is to be written out as a manifest. It must then refer to variables, and hold none's value. */
  readonly forConversion?: boolean;
  /** Takes the problems that leave a usable spec. Others are thrown as a `ManifestError`. */
  readonly problems: Problem[];
  readonly warnings: Problem[];
}

/** Reads the file at the absolute `path`, which messages call `name`. It runs nothing. */
export type Reader = (path: string, name: string, options: ReadOptions) => Spec | Promise<Spec>;
