/** A manifest that has been read and found valid. It holds no port or process, and may be run any number of times. */
export interface Manifest {
  /** An absolute path. */
  readonly path: string;
  /** The names of its commands and groups, in the order of the file. */
  readonly members: readonly string[];
  /** What was skipped in reading it, or may surprise. */
  readonly warnings: readonly string[];
}

export interface ManifestOptions {
  /** Run only these members, and what they need. */
  readonly names?: readonly string[] | undefined;
  /** Added to this process's environment. `undefined` removes a variable. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** Files to merge over the manifest, in order. Default: any `jann.override.yaml` beside it. */
  readonly overrides?: readonly (string | URL)[] | undefined;
  /** False leaves alone the `.env` that nobody named. */
  readonly dotenv?: boolean | undefined;
}
