import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { isRoot } from './is-root.ts';

const STATE = '.local/state/jann';

/** jann's directory for what must outlast a run, such as locks and logs. Throws if the user has no home directory. */
export function stateDirectory(): string {
  const named = below(process.env.XDG_STATE_HOME, 'jann') ?? below(process.env.HOME, STATE);
  return named && !isBorrowed(named) ? named : join(userInfo().homedir, STATE);
}

/** jann's directory for what can be made again, if the environment names one. */
export function cacheDirectory(): string | undefined {
  const named = below(process.env.XDG_CACHE_HOME, 'jann') ?? below(process.env.HOME, '.cache/jann');
  return named && isBorrowed(named) ? undefined : named;
}

/** jann's directory for sockets, if the environment names one. */
export function runtimeDirectory(): string | undefined {
  const named = below(process.env.XDG_RUNTIME_DIR, 'jann');
  return named && isRoot() && ownerOf(dirname(named)) !== 0 ? undefined : named;
}

/** A variable that is empty or holds a relative path is ignored, as the XDG specification says. */
function below(base: string | undefined, path: string): string | undefined {
  return base && isAbsolute(base) ? join(base, path) : undefined;
}

/**
 * Whether we are root, and `path` is in the home of another user, as under `sudo -E`. A directory elsewhere, such as
 * a volume that containers share, may have any owner but the user who ran sudo.
 */
function isBorrowed(path: string): boolean {
  if (!isRoot()) return false;
  const { HOME, SUDO_UID } = process.env;
  const home = below(HOME, '/');
  if (home && path.startsWith(home) && ownerOf(home) !== 0) return true;
  return Number(SUDO_UID) > 0 && ownerOf(dirname(path)) === Number(SUDO_UID);
}

/** The owner of `path`, or of the nearest directory above it that exists. */
function ownerOf(path: string): number {
  try {
    return statSync(path, { throwIfNoEntry: false })?.uid ?? ownerOf(dirname(path));
  } catch {
    return ownerOf(dirname(path));
  }
}
