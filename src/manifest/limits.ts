/** Bounds that keep a wrong or hostile file from taking the machine's time or memory. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  nameLength: 64,
  /** Groups within groups. */
  levels: 32,
  /** Replicas count one by one. */
  members: 10_000,
  /** Entries of `needs`, with those of replicas in a dynamic group counted one by one. */
  needs: 1_000_000,
  /** YAML values, with aliases expanded. */
  values: 1_000_000,
  /** Values as they are read: again for each replica and each use of an env file. See env/budget.ts. */
  expandedValues: 5_000_000,
  /** One string, after interpolation. */
  characters: 1024 * 1024,
} as const;

/** For a submitted job. */
export const MOST_RETRIES = 1000;

export const TOO_MANY_MEMBERS = `there are more members than the limit of ${LIMITS.members}`;
export const TOO_MANY_VALUES_IN_ALL = `together the manifest's files have more than the limit of ${LIMITS.values} values`;
export const TOO_DEEP = `this is nested deeper than the limit of ${LIMITS.levels} levels`;
export const TOO_LONG = 'this is longer than the limit of 1 MiB';
