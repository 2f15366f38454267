/** How many of each thing the observers of a run may have open. Each takes one file descriptor. */
export interface DescriptorShares {
  readonly health: number;
  readonly control: number;
  /** Of the control connections, those that may wait or stream. The rest are kept for `status`, `down` and the like. */
  readonly lasting: number;
  readonly spools: number;
}

/** For Node itself, the guardian, the listeners, the lock stores and a spawn that is under way. */
const OWN_DESCRIPTORS = 48;
/** A command's three pipes, its log file, and a probe or two. */
const DESCRIPTORS_PER_COMMAND = 6;

/**
 * Divides what `commands` leave of the limit on open files. Observers get at most a quarter of the limit, so that the
 * tree has room to grow, and at least a handful, so that it can always be looked at and stopped.
 */
export function descriptorShares(limit: number, commands: number): DescriptorShares {
  const spare = Math.min(limit / 4, limit - OWN_DESCRIPTORS - commands * DESCRIPTORS_PER_COMMAND);
  const share = (part: number, least: number, most: number): number =>
    Math.min(Math.max(Math.floor(spare * part), least), most);
  const control = share(1 / 2, 6, 2048);
  return {
    health: share(1 / 4, 2, 256),
    control,
    lasting: control - Math.max(Math.floor(control / 8), 2),
    spools: share(1 / 4, 1, 1024),
  };
}
