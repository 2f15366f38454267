import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

/** jann's directory for what must outlast a run, such as locks and logs. Throws if the user has no home directory. */
export function stateDirectory(): string {
  return below(process.env.XDG_STATE_HOME, 'jann') ?? join(homedir(), '.local/state/jann');
}

/** jann's directory for what can be made again, if the environment names one. */
export function cacheDirectory(): string | undefined {
  return below(process.env.XDG_CACHE_HOME, 'jann') ?? below(process.env.HOME, '.cache/jann');
}

/** jann's directory for sockets, if the environment names one. */
export function runtimeDirectory(): string | undefined {
  return below(process.env.XDG_RUNTIME_DIR, 'jann');
}

/** The XDG specification says to ignore a variable that holds a relative path. */
function below(base: string | undefined, path: string): string | undefined {
  return base && isAbsolute(base) ? join(base, path) : undefined;
}
