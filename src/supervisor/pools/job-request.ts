import type { Resources } from '../../group/ledger.ts';

export interface JobRequest extends Resources {
  readonly command: readonly string[];
  readonly name?: string | undefined;
  /** In milliseconds, for each attempt. */
  readonly timeout?: number | undefined;
  /** How often it runs again after a failure. A local job keeps its slot meanwhile. */
  readonly retry?: number | undefined;
  /** An absolute path, in place of the group's directory. */
  readonly cwd?: string | undefined;
}
